package document

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sigscan/sigscan/signatures/catalog/internal/archive"
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/formattest"
	"github.com/sigscan/sigscan/testdata/testkit"
)

// The documents of the public sample disks lie in one piece on each, live or deleted.
func TestSampleDiskDocuments(t *testing.T) {
	if testing.Short() {
		t.Skip("scans four disks")
	}
	formats := []format.Format{pdfFormat, archive.Formats[0]}
	for _, name := range []string{"ntfs", "vfat", "exfat", "ext4"} {
		disk, err := os.ReadFile(testkit.SampleDisk(t, name))
		testkit.Must(t, err)
		originals, err := filepath.Glob("/usr/share/forensics-samples/original-files/text?/*-text*")
		if testkit.Must(t, err); len(originals) == 0 {
			testkit.Missing(t, "forensics-samples-files")
		}
		hits := formattest.Scan(t, formats, disk)
		for _, path := range originals {
			original, err := os.ReadFile(path)
			testkit.Must(t, err)
			if !slices.ContainsFunc(hits, func(h formattest.Hit) bool {
				return h.Status == format.Valid && "."+h.Name == filepath.Ext(path) && bytes.Equal(disk[h.Offset:][:h.Length], original)
			}) {
				t.Errorf("%s: %s is not among %v", name, filepath.Base(path), hits)
			}
		}
	}
}
