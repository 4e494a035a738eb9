package signatures_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/signatures"
	"github.com/sigscan/sigscan/testdata/testkit"
)

func readInstalled(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		testkit.Missing(t, path)
	}
	testkit.Must(t, err)
	return content
}

// jpegStarts lists a sample disk's JPEGs: the sectors that start like one.
func jpegStarts(t *testing.T, path string) (starts []int64) {
	t.Helper()
	disk := readInstalled(t, path)
	for at := 0; at < len(disk); at += 512 {
		if bytes.HasPrefix(disk[at:], []byte("\xFF\xD8\xFF")) {
			starts = append(starts, int64(at))
		}
	}
	if len(starts) < 5 {
		t.Fatalf("%s has only %d JPEGs", path, len(starts))
	}
	return starts
}

func TestDebianCarverConfigurations(t *testing.T) {
	example := regexp.MustCompile(`(?m)^#(\s*(?:\w+\s+[yn]\s+\d+\s|wildcard\s+\?))`)
	disks := []string{"ntfs", "vfat", "exfat", "ext4"}
	if testing.Short() {
		disks = nil
	}
	for _, path := range []string{"/etc/scalpel/scalpel.conf", "/etc/foremost.conf"} {
		shipped := string(readInstalled(t, path))
		loaded := read(t, path, example.ReplaceAllString(shipped, "$1"), signatures.LoadOptions{})
		if want := len(example.FindAllString(shipped, -1)) - 1; len(loaded.Signatures) != want || want < 40 {
			t.Fatalf("%s gave %d signatures for %d examples: %v", path, len(loaded.Signatures), want, loaded.Problems)
		}
		for _, name := range disks {
			disk := testkit.SampleDisk(t, name)
			found := scanFor(t, loaded, disk)["jpg"]
			for _, start := range jpegStarts(t, disk) {
				if !slices.Contains(found, start) {
					t.Errorf("%s misses the JPEG at %d of %s", path, start, name)
				}
			}
		}
	}
}

func TestClamAVAgreesOnWhichFilesMatch(t *testing.T) {
	var database strings.Builder
	bodies := []string{
		"*:41424344", "*:4142??4?43", "*:414243*444444", "*:4142{3}4344", "*:4142{-2}4344", "*:414243{20-}434241", "*:4142{2-4}4344",
		"*:4142(43|44)41", "*:4142(43|4444)4142", "*:4142!(41|42)43", "*:4142!(4142|4344)43", "*:414243[1-3]44",
		"3:41424?", "3,5:414243", "EOF-4:41424?", "EOF-12,6:414243",
	}
	for i, body := range bodies {
		fmt.Fprintf(&database, "s%d:0:%s\n", i, body)
	}
	files, random := map[string]string{}, rand.New(rand.NewPCG(5, 6))
	for i := range 200 {
		data := make([]byte, 48)
		for j := range data {
			data[j] = "ABCD"[random.IntN(4)]
		}
		files[fmt.Sprint(i)] = string(data)
	}
	root, path := writeTree(t, files), filepath.Join(writeTree(t, map[string]string{"test.ndb": database.String()}), "test.ndb")

	// clamscan exits with 1 when it finds something.
	report, err := exec.Command(testkit.Tool(t, "clamscan"), "--allmatch", "--infected", "--no-summary", "--normalize=no", "-d", path, root).CombinedOutput()
	if exit := new(exec.ExitError); !errors.As(err, &exit) || exit.ExitCode() != 1 {
		t.Fatalf("clamscan: %v\n%s", err, report)
	}
	loaded, matched := load(t, path), map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		file := filepath.Join(root, name)
		found := scanFor(t, loaded, file)
		for i, s := range loaded.Signatures {
			want := bytes.Contains(report, []byte(file+": "+s.Name+".UNOFFICIAL FOUND"))
			if got := len(found[s.Name]) > 0; got != want {
				t.Errorf("%s in %s: got %v, and clamscan %v", bodies[i], files[name], got, want)
			} else if got {
				matched[s.Name] = true
			}
		}
	}
	if len(matched) != len(bodies) {
		t.Errorf("only %d of %d signatures matched any file", len(matched), len(bodies))
	}
}
