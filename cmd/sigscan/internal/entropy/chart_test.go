package entropy

import (
	"math"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"
)

func chartOf(t *testing.T, blocks []Block, width int, color bool) string {
	t.Helper()
	var out strings.Builder
	if err := Chart(&out, "disk.img", blocks, width, color); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func everyKind() []Block {
	blocks := []Block{
		{Read: 1024, Entropy: 7.9}, {Read: 1024, Entropy: 4.5}, {Read: 1024, Zeros: 1}, {Read: 1024},
		{Read: 512, Unreadable: 512, Entropy: 2}, {}, {Read: 1024, Entropy: 0.01, Zeros: 0.999}, {Read: 1024, Entropy: 7},
	}
	for i := range blocks {
		blocks[i].Offset, blocks[i].Length = int64(i)*1024, 1024
	}
	return blocks
}

func TestChart(t *testing.T) {
	const want = `disk.img: entropy in bits per byte, 8 KiB in blocks of 1 KiB
8 ┤█████                              ▄▄▄▄▄
6 ┤█████▂▂▂▂▂                         █████
4 ┤██████████                         █████
2 ┤██████████          █████     ▁▁▁▁▁█████
  └#####-----00000=====!!!!!?????----------
   0 B       2 KiB     4 KiB          8 KiB
   # compressed or encrypted   - other data
   = one repeated byte   0 zeros
   ! unreadable   ? not read
`
	if got := chartOf(t, everyKind(), 43, false); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	colored := chartOf(t, everyKind(), 43, true)
	if stripped := regexp.MustCompile("\x1b\\[[0-9;]*m").ReplaceAllString(colored, ""); stripped != want || colored == want {
		t.Errorf("colour should add only escapes, but gives %q", colored)
	}
	if got := chartOf(t, nil, 80, false); got != "disk.img: no bytes to measure\n" {
		t.Errorf("an empty input gives %q", got)
	}
}

func TestChartFitsAndKeepsOneBadSector(t *testing.T) {
	p := NewProfile(0, 1<<40, 0)
	p.AddZeros(0, 1<<40-512)
	p.AddUnreadable(1<<40-512, 512)
	for width := 24; width < 200; width++ {
		lines := strings.Split(chartOf(t, p.Blocks(), width, false), "\n")[1:]
		if !strings.HasSuffix(lines[chartRows], "0!") {
			t.Errorf("width %d: the bad sector is not marked in %q", width, lines[chartRows])
		}
		for _, line := range lines {
			if utf8.RuneCountInString(line) > width {
				t.Errorf("width %d: %q is too wide", width, line)
			}
		}
	}
}

func TestFormatSize(t *testing.T) {
	for n, want := range map[int64]string{0: "0 B", 1023: "1023 B", 1536: "1.5 KiB", 1<<20 - 1: "1 MiB", math.MaxInt64: "8 EiB"} {
		if got := FormatSize(n); got != want {
			t.Errorf("FormatSize(%d) = %q, want %q", n, got, want)
		}
	}
}
