package catalog_test

import (
	"bytes"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/scan"
	"github.com/sigscan/sigscan/scan/carve"
	"github.com/sigscan/sigscan/signatures/catalog"
	"github.com/sigscan/sigscan/testdata/testkit"
)

const (
	sectorSize = 512
	// partitionSector is where the one partition of each sample disk starts.
	partitionSector = "2048"
	smallestSample  = 1000
)

// Every photo, sound, video and document that lies in one piece on the public
// sample disks, live or deleted, is a hit, and is carved as `icat -r` gives it.
// Two of the 35 on vfat are orphans, which `fls` lists under $OrphanFiles.
func TestSampleDisksAreRecoveredExactly(t *testing.T) {
	for name, contiguous := range map[string]int{"ntfs": 34, "vfat": 35, "exfat": 35, "ext4": 17} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name != "ext4" {
				t.Skip("one disk is enough for a short run")
			}
			diskPath := testkit.SampleDisk(t, name)
			disk, err := os.ReadFile(diskPath)
			testkit.Must(t, err)
			hits, checked, out := scanDisk(t, diskPath), 0, t.TempDir()
			carver, err := carve.New(out, carve.Options{})
			testkit.Must(t, err)
			defer carver.Close()
			for _, file := range samples(t, diskPath) {
				offset, ok := placeOf(file.content, disk)
				if !ok {
					t.Logf("%s is not in one piece", file.name)
					continue
				}
				checked++
				exact := func(hit scan.Hit) bool {
					return hit.Length == int64(len(file.content)) && hit.Object.Status == catalog.Valid
				}
				i := slices.IndexFunc(hits[offset], exact)
				if i < 0 {
					t.Errorf("%s is %d bytes at %d, where the hits are %+v", file.name, len(file.content), offset, hits[offset])
					continue
				}
				entry, err := carver.Carve(bytes.NewReader(disk), int64(len(disk)), hits[offset][i])
				testkit.Must(t, err)
				carved, err := os.ReadFile(filepath.Join(out, entry.File))
				testkit.Must(t, err)
				if !bytes.Equal(carved, file.content) {
					t.Errorf("%s differs from %s", entry.File, file.name)
				}
			}
			if checked != contiguous {
				t.Errorf("checked %d files, want %d", checked, contiguous)
			}
		})
	}
}

func scanDisk(t *testing.T, diskPath string) map[int64][]scan.Hit {
	scanner, err := scan.New(nil, scan.Options{Formats: catalog.Formats()})
	testkit.Must(t, err)
	hits := map[int64][]scan.Hit{}
	for hit, err := range scanner.File(t.Context(), diskPath) {
		testkit.Must(t, err)
		hits[hit.Offset] = append(hits[hit.Offset], hit)
	}
	return hits
}

type sample struct {
	name    string
	content []byte
}

// samples leaves out the file system's own files, which have no extension.
func samples(t *testing.T, diskPath string) (files []sample) {
	for line := range strings.Lines(string(testkit.Run(t, "fls", "-o", partitionSector, "-rpF", diskPath))) {
		entry, name, _ := strings.Cut(strings.TrimSpace(line), ":\t")
		if path.Ext(name) == "" {
			continue
		}
		address := entry[strings.LastIndexByte(entry, ' ')+1:]
		if content := testkit.Run(t, "icat", "-r", "-o", partitionSector, diskPath, address); len(content) >= smallestSample {
			files = append(files, sample{name, content})
		}
	}
	return files
}

func placeOf(content, disk []byte) (offset int64, ok bool) {
	for at := 0; at < len(disk); at += sectorSize {
		if bytes.HasPrefix(disk[at:], content) {
			return int64(at), true
		}
	}
	return 0, false
}
