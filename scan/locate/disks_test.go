package locate_test

import (
	"bytes"
	"compress/gzip"
	"crypto/md5"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/scan/locate"
	"github.com/sigscan/sigscan/testdata/testkit"
)

// The files on the test disks are made of lines that each hold a hash of the
// file's path and the line's own offset, as in testdata/make-fixtures.
const lineSize = 64

func linePrefix(path string) string {
	sum := md5.Sum([]byte(path))
	return fmt.Sprintf("@@%x+", sum[:4])
}

func lines(path string, size int) (content []byte) {
	prefix := linePrefix(path)
	for at := 0; at < size; at += lineSize {
		content = fmt.Appendf(content, "%s%010d%42s\n", prefix, at, "")
	}
	return content
}

// findLines returns the disk offsets of a file's lines, by offset in the file.
func findLines(disk []byte) map[string]map[int64][]int64 {
	const prefixSize, digits = 11, 10
	found := map[string]map[int64][]int64{}
	for at := 0; ; at++ {
		next := bytes.Index(disk[at:], []byte("@@"))
		if at += next; next < 0 || at+prefixSize+digits > len(disk) {
			return found
		}
		prefix := string(disk[at:][:prefixSize])
		if offset, err := strconv.ParseInt(string(disk[at+prefixSize:][:digits]), 10, 64); err == nil {
			if found[prefix] == nil {
				found[prefix] = map[int64][]int64{}
			}
			found[prefix][offset] = append(found[prefix][offset], int64(at))
		}
	}
}

// A file is one that a disk is known to hold.
type file struct {
	path  string
	size  int
	state locate.State
	as    []string // the names that it may be reported by, if not path
}

func live(path string, size int, as ...string) file { return file{path, size, locate.Allocated, as} }
func gone(path string, size int, as ...string) file { return file{path, size, locate.Deleted, as} }

// checkFiles wants size bytes of each file located, line by line. Drivers leave
// stale copies of lines about, so one right copy of each is enough.
func checkFiles(t *testing.T, disk []byte, x *locate.Index, files ...file) {
	t.Helper()
	found := findLines(disk)
	for _, f := range files {
		if f.as == nil {
			f.as = []string{f.path}
		}
		located, wrong := 0, locate.Location{}
		for offset, places := range found[linePrefix(f.path)] {
			if slices.ContainsFunc(places, func(place int64) bool {
				at := x.At(place)
				right := at.State == f.state && slices.Contains(f.as, at.File) && at.FileOffset == offset
				if !right {
					wrong = at
				}
				return right
			}) {
				located += lineSize
			}
		}
		if located != f.size {
			t.Errorf("%s: %d bytes are located as %s, want %d; one line is at %+v", f.path, located, f.state, f.size, wrong)
		}
	}
}

// placeOf returns where the one copy of a line lies.
func placeOf(t *testing.T, disk []byte, path string, offset int64) int64 {
	t.Helper()
	line := fmt.Appendf(nil, "%s%010d", linePrefix(path), offset)
	if copies := bytes.Count(disk, line); copies != 1 {
		t.Fatalf("line %d of %s is on the disk %d times", offset, path, copies)
	}
	return int64(bytes.Index(disk, line))
}

func checkAt(t *testing.T, x *locate.Index, offset int64, state locate.State, path string, fileOffset int64) {
	t.Helper()
	if at := x.At(offset); at.State != state || at.File != path || at.FileOffset != fileOffset {
		t.Errorf("At(%d) = %+v, want %s %q %d", offset, at, state, path, fileOffset)
	}
}

// checkSlack wants the byte after a file's last line to be its slack.
func checkSlack(t *testing.T, disk []byte, x *locate.Index, path string, size int64) {
	t.Helper()
	end := placeOf(t, disk, path, size-lineSize) + lineSize
	checkAt(t, x, end-1, locate.Allocated, path, size-1)
	checkAt(t, x, end, locate.Slack, path, size)
}

func bytesIn(x *locate.Index, states ...locate.State) (total int64) {
	for span := range x.Spans(states...) {
		total += span.Length
	}
	return total
}

// build indexes a disk, and checks what must hold of any disk.
func build(t *testing.T, disk []byte, partitions ...int) *locate.Index {
	t.Helper()
	x, err := locate.Build(t.Context(), bytes.NewReader(disk), int64(len(disk)), partitions...)
	testkit.Must(t, err)
	total := int64(0)
	for _, state := range locate.States() {
		end := int64(-1)
		for span := range x.Spans(state) {
			if span.Offset <= end || span.Length <= 0 {
				t.Fatalf("%s span %v follows one that ends at %d", state, span, end)
			}
			end, total = span.Offset+span.Length, total+span.Length
			if first, last := x.At(span.Offset), x.At(end-1); first.State != state || last.State != state {
				t.Fatalf("%s span %v runs from %+v to %+v", state, span, first, last)
			}
		}
	}
	if total != int64(len(disk)) {
		t.Fatalf("the spans cover %d bytes of %d", total, len(disk))
	}
	for _, warning := range x.Warnings() {
		if strings.Contains(warning, "internal error") {
			t.Fatal(warning)
		}
	}
	return x
}

// buildSound indexes a disk on which every byte must be accounted for.
func buildSound(t *testing.T, disk []byte) *locate.Index {
	t.Helper()
	x := build(t, disk)
	if warnings := x.Warnings(); len(warnings) > 0 {
		t.Errorf("warnings: %q", warnings)
	}
	if unknown := slices.Collect(x.Spans(locate.Unknown)); len(unknown) > 0 {
		t.Errorf("unknown: %v", unknown)
	}
	return x
}

// skipIfShort spares the race detector the large disks. Build uses one goroutine.
func skipIfShort(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("slow")
	}
}

func fixture(t testing.TB, name string) []byte {
	t.Helper()
	packed, err := gzip.NewReader(bytes.NewReader(readFile(t, filepath.Join("testdata", name+".img.gz"))))
	testkit.Must(t, err)
	disk, err := io.ReadAll(packed)
	testkit.Must(t, err)
	return disk
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	testkit.Must(t, err)
	return content
}

func tempFile(t testing.TB, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	testkit.Must(t, os.WriteFile(path, content, 0o600))
	return path
}

func blankDisk(t testing.TB, size int64) string {
	t.Helper()
	path := tempFile(t, nil)
	testkit.Must(t, os.Truncate(path, size))
	return path
}

// feed runs a tool on a script, in a locale that has non-ASCII names.
func feed(t testing.TB, script, name string, args ...string) {
	t.Helper()
	cmd := exec.Command(testkit.Tool(t, name), args...)
	cmd.Stdin = strings.NewReader(script)
	cmd.Env = append(os.Environ(), "LC_ALL=C.UTF-8", "MTOOLS_SKIP_CHECK=1")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s %q: %v\n%s", name, args, err, out)
	}
}

// writeTree writes files under a new directory.
func writeTree(t testing.TB, files ...file) string {
	t.Helper()
	root := t.TempDir()
	for _, f := range files {
		path := filepath.Join(root, f.path)
		testkit.Must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		testkit.Must(t, os.WriteFile(path, lines(f.path, f.size), 0o600))
	}
	return root
}
