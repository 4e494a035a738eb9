package signatures_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/scan"
	"github.com/sigscan/sigscan/signatures"
	"github.com/sigscan/sigscan/testdata/testkit"
)

// offsets lists where each name was found.
type offsets map[string][]int64

func scanFor(t *testing.T, loaded signatures.Loaded, path string) offsets {
	t.Helper()
	for _, p := range loaded.Problems {
		if p.Severity <= signatures.Unsupported {
			t.Fatal(p)
		}
	}
	s, err := scan.New(loaded.Signatures, scan.Options{})
	testkit.Must(t, err)
	found := offsets{}
	for hit, err := range s.File(t.Context(), path) {
		testkit.Must(t, err)
		found[hit.Signature] = append(found[hit.Signature], hit.Offset)
	}
	return found
}

func yaraOffsets(t *testing.T, rules, path string) offsets {
	t.Helper()
	found, rule := offsets{}, ""
	for line := range strings.Lines(string(testkit.Run(t, "yara", "-s", "-w", rules, path))) {
		if !strings.HasPrefix(line, "0x") {
			rule, _, _ = strings.Cut(line, " ")
			continue
		}
		fields := strings.SplitN(line, ":", 3)
		offset, err := strconv.ParseInt(fields[0], 0, 64)
		testkit.Must(t, err)
		found[rule+"."+fields[1]] = append(found[rule+"."+fields[1]], offset)
	}
	return found
}

// compareWithYARA also requires a hit for each string, so that none agrees
// only by finding nothing.
func compareWithYARA(t *testing.T, rules, path string) {
	t.Helper()
	loaded := load(t, rules)
	got, want := scanFor(t, loaded, path), yaraOffsets(t, rules, path)
	for _, s := range loaded.Signatures {
		slices.Sort(want[s.Name])
		if g, w := got[s.Name], want[s.Name]; len(w) == 0 || !slices.Equal(g, w) {
			t.Errorf("%s: got %d hits from %v, and yara %d from %v", s.Name, len(g), g[:min(len(g), 12)], len(w), w[:min(len(w), 12)])
		}
	}
	if len(got) != len(want) {
		t.Errorf("got hits for %v, and yara for %v", slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
	}
}

func TestYARAOnSampleDisk(t *testing.T) {
	if testing.Short() {
		t.Skip("it scans a whole disk")
	}
	compareWithYARA(t, "testdata/sample-disk.yar", testkit.SampleDisk(t, "ntfs"))
}

const otherAlphabet = "zyxwvutsrqponmlkjihgfedcbaZYXWVUTSRQPONMLKJIHGFEDCBA9876543210-_"

// disguises writes a word in each way that a modifier can find, between
// neighbours that do and do not make it part of a longer word.
func disguises(word string) []byte {
	widen := func(text string) string { return strings.Join(strings.Split(text, ""), "\x00") + "\x00" }
	var plain []string
	for _, text := range []string{word, strings.ToUpper(word)} {
		for _, spelling := range []string{text, widen(text)} {
			for _, edge := range []string{"", "x", "7\x00", "_\x00", "\x00x", "x\x01 "} {
				plain = append(plain, edge+spelling, spelling+edge)
			}
		}
	}
	var data bytes.Buffer
	for _, text := range plain {
		for _, key := range []byte{0, 1, 0x20, 0x5A, 0xFF} {
			for _, c := range []byte(text) {
				data.WriteByte(c ^ key)
			}
			data.WriteString("\n\n")
		}
		for _, encoding := range []*base64.Encoding{base64.StdEncoding, base64.NewEncoding(otherAlphabet)} {
			encoded := encoding.EncodeToString([]byte(text))
			data.WriteString(encoded + "\n" + widen(encoded) + "\n\n")
		}
	}
	return append(data.Bytes(), word...)
}

func TestYARAModifiersInEveryCombination(t *testing.T) {
	var rules strings.Builder
	var data []byte
	for _, word := range []string{"Key", "Pass", "Token", "Se-cret9"} {
		data = append(data, disguises(word)...)
		for _, width := range []string{"", "ascii", "wide", "wide ascii"} {
			for _, others := range []string{
				"", "nocase", "fullword", "nocase fullword",
				"xor", "xor(90)", "xor(1-0x20)", "xor fullword", "xor(1-255) fullword",
				"base64", "base64wide", "base64 base64wide", `base64("` + otherAlphabet + `")`, `base64wide("` + otherAlphabet + `")`,
			} {
				name := strings.NewReplacer(" ", "_", "-", "_", "(", "_", ")", "", `"`, "").Replace(word + " " + width + " " + others)
				fmt.Fprintf(&rules, "rule %s { strings: $s = %q %s %s condition: $s }\n", name, word, width, others)
			}
		}
	}
	root := writeTree(t, map[string]string{"rules.yar": rules.String(), "data": string(data)})
	compareWithYARA(t, filepath.Join(root, "rules.yar"), filepath.Join(root, "data"))
}
