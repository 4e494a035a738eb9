package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/testdata/testkit"
)

func TestAnImagersFillerIsHashedButNotSearched(t *testing.T) {
	dir, disk := t.TempDir(), noise(512<<10)
	for _, at := range []int{5120 - 9, 5120, 200_000, 1000 * 512} {
		copy(disk[at:], "swordfish")
	}
	acquire(t, writeFile(t, disk, dir, "raw"), filepath.Join(dir, "case"))
	image := writeFile(t, testkit.WithAcquisitionErrors(readFile(t, dir, "case.E01"), [2]uint32{10, 990}), dir, "case.E01")
	for _, chunk := range []string{"4KiB", "1MiB"} {
		got := sigscan(t, 2, "-c", "-t", "swordfish", "--hash", "md5", "--chunk-size", chunk, image)
		if got.stdout != "2\n" || !strings.Contains(got.stderr, "md5 matches") ||
			!strings.Contains(got.stderr, "not searched: 506880 bytes at offsets 5120-511999: the imager") {
			t.Errorf("in chunks of %s: %s%s", chunk, got.stdout, got.stderr)
		}
	}
}
