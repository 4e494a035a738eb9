package catalog_test

import (
	"bytes"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/scan"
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
// sample disks, live or deleted, is a hit with the bytes that The Sleuth Kit gives.
func TestSampleDisksAreRecoveredExactly(t *testing.T) {
	for name, contiguous := range map[string]int{"ntfs": 34, "vfat": 35, "exfat": 35, "ext4": 17} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name != "ext4" {
				t.Skip("one disk is enough for a short run")
			}
			diskPath := testkit.SampleDisk(t, name)
			disk, err := os.ReadFile(diskPath)
			testkit.Must(t, err)
			hits, checked := scanDisk(t, diskPath), 0
			for _, file := range samples(t, diskPath) {
				offset, ok := placeOf(file.content, disk)
				if !ok {
					t.Logf("%s is not in one piece", file.name)
					continue
				}
				checked++
				exact := func(hit scan.Hit) bool { return hit.Length == int64(len(file.content)) }
				if !slices.ContainsFunc(hits[offset], exact) {
					t.Errorf("%s is %d bytes at %d, where the hits are %+v", file.name, len(file.content), offset, hits[offset])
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
