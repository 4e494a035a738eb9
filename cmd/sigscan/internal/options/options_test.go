package options

import (
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestParseSize(t *testing.T) {
	for text, want := range map[string]int64{
		"4096": 4096, "0x1000": 4096, "0X1b": 27, "4KiB": 4096, "4k": 4096, "4 K": 4096, "8s": 4096, "0x10s": 8192,
		"010": 10, "4KB": 4000, "1T": 1 << 40, "0": 0,
	} {
		if got, err := ParseSize(text); got != want || err != nil {
			t.Errorf("%q: got %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "K", "-1", "1.5G", "0x", "4Q", "4Kx", "8E", "99999999999999999999", "1_000"} {
		if got, err := ParseSize(text); err == nil {
			t.Errorf("%q: got %d", text, got)
		}
	}
}

func FuzzParseSize(f *testing.F) {
	f.Add("0x10KiB")
	f.Fuzz(func(t *testing.T, text string) {
		n, err := ParseSize(text)
		if again, _ := ParseSize(strconv.FormatInt(n, 10)); err == nil && (n < 0 || again != n) {
			t.Fatalf("%q gave %d", text, n)
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add("--xor 1-2 -it a --align 4+1 --shard 1/2 --include **/a[b-c] x")
	f.Fuzz(func(t *testing.T, line string) {
		if o, err := Parse(strings.Fields(line)); err == nil && !o.Help && !o.Version && (o.Mode&(o.Mode-1) != 0 || o.Shard > o.Shards) {
			t.Fatalf("%q gave %+v", line, o)
		}
	})
}

func TestCombinationsAreRefusedWithAReason(t *testing.T) {
	for line, want := range map[string]string{
		"-c -l":                        "--files-with-matches cannot go with --count, which prints only the number",
		"--identify -x 00":             "--hex cannot go with --identify",
		"--entropy-block 1K":           "--entropy-block needs --entropy",
		"-i -x 41":                     "--ignore-case needs --text",
		"--resume state":               "--resume needs --output",
		"--hash md5 --start 1":         "a hash takes every byte",
		"--shard 1/2 -m 1":             "a shard cannot know",
		"--shard 0/2":                  "K from 1 to N",
		"--align 512+512":              "outside the limits of 0 and 511",
		"--xor=9-1 -t a":               "not a key or a range",
		"-0 --format csv":              "--null cannot go with --format csv",
		"--outermost -t a":             "--outermost needs --type",
		"--raw=false":                  "--raw takes no value",
		"--format xml":                 "not one of table, tsv",
		"--state gone":                 "not one of allocated",
		"--no-such-flag":               "see sigscan --help",
		"--report r --resume s -o out": "does not survive a kill",
	} {
		if _, err := Parse(strings.Fields(line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
}

func TestRulesNameRealFlags(t *testing.T) {
	for _, r := range slices.Concat(needs, conflicts) {
		for _, name := range append([]string{r.flag}, r.others...) {
			if !slices.ContainsFunc(Flags(), func(f Flag) bool { return f.Name == name }) {
				t.Errorf("there is no flag --%s", name)
			}
		}
	}
}

func TestHelpFitsATerminalAndHasEveryFlag(t *testing.T) {
	help := Help()
	for line := range strings.Lines(help) {
		if len(line) > helpWidth+1 {
			t.Errorf("too wide: %s", line)
		}
	}
	for _, f := range Flags() {
		if !strings.Contains(help, f.Synopsis()) {
			t.Errorf("--%s is missing", f.Name)
		}
	}
}
