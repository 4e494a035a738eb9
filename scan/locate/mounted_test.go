package locate_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/sigscan/sigscan/scan/locate"
)

// commonFiles are on each disk that testdata/make-fixtures makes.
func commonFiles() []file {
	files := []file{
		live("plain.txt", 10048), live("tiny.txt", 128), live("Ünïcödé/файл 日本語 😀.txt", 5056),
		live("a/b/c/deep.txt", 3008), live("left.bin", 12*4096), live("right.bin", 12*4096),
		gone("gone.txt", 9024), gone("gone-tiny.txt", 128), gone("gone-dir/sub/a long name, deleted.txt", 7040),
	}
	for n := 1; n <= 40; n++ {
		files = append(files, gone(fmt.Sprintf("gone-dir/file-%d.txt", n), 1088))
	}
	return files
}

func checkCommon(t *testing.T, name string) ([]byte, *locate.Index) {
	t.Helper()
	disk := fixture(t, name)
	x := buildSound(t, disk)
	checkFiles(t, disk, x, commonFiles()...)
	checkSlack(t, disk, x, "plain.txt", 10048)
	checkAt(t, x, placeOf(t, disk, "gone.txt", 9024-lineSize)+lineSize, locate.Unallocated, "", -1)
	if at := x.At(0); at.State != locate.Metadata {
		t.Errorf("At(0) = %+v", at)
	}
	regions, _ := locate.Layout(bytes.NewReader(disk), int64(len(disk)))
	want := locate.Region{Length: int64(len(disk)), Kind: "filesystem", Filesystem: name, Label: "Évidence"}
	if len(regions) != 1 || regions[0] != want {
		t.Errorf("Layout = %+v, want %+v", regions, want)
	}
	return disk, x
}

// checkReserved wants the space that a file has not yet written to to be slack.
func checkReserved(t *testing.T, x *locate.Index) {
	t.Helper()
	slack := 0
	for span := range x.Spans(locate.Slack) {
		for offset := span.Offset; offset < span.Offset+span.Length; offset += lineSize {
			if x.At(offset).File == "reserved.bin" {
				slack += lineSize
			}
		}
	}
	// ext4 counts what is written in whole blocks, and NTFS in bytes.
	if slack != 40960-4160 && slack != 40960-5120 {
		t.Errorf("reserved.bin has %d bytes of slack", slack)
	}
}

func TestNTFS(t *testing.T) {
	disk, x := checkCommon(t, "ntfs")
	checkFiles(t, disk, x,
		live("plain.txt:big", 6016), live("plain.txt:small", 192), live("linked.txt", 5056, "linked.txt", "a/link.txt"),
		live("holes.bin", 300*4096), gone("gone-holes.bin", 5*4096), live("reserved.bin", 4160),
		gone("reused/orphan.txt", 5056, "$OrphanFiles/orphan.txt"))
	checkReserved(t, x)
	compareWithSleuthKit(t, disk, x, 9, 44)

	resident := placeOf(t, disk, "tiny.txt", 0)
	if at := x.At(resident - 1); at.State != locate.Metadata || at.File != "$MFT" {
		t.Errorf("the byte before resident data is at %+v", at)
	}
	// The packer starts each 4 KiB with literals, so the path's hash shows.
	packed, stored := 0, placeOf(t, disk, "packed/mixed.bin", 65536)
	for span := range x.Spans(locate.Allocated) {
		for offset := span.Offset; offset < span.Offset+span.Length; offset += 4096 {
			if at := x.At(offset); at.File == "packed/mixed.bin" && (offset < stored || offset >= stored+65536) {
				checkAt(t, x, offset, locate.Allocated, at.File, -1)
				packed += bytes.Count(disk[offset:][:4096], []byte(linePrefix(at.File)[:6]))
			}
		}
	}
	if packed < 20 {
		t.Errorf("found %d of the 24 packed blocks", packed)
	}
	checkAt(t, x, stored+65535, locate.Allocated, "packed/mixed.bin", 131071)
}

func TestExFAT(t *testing.T) {
	disk, x := checkCommon(t, "exfat")
	checkFiles(t, disk, x, gone("gone-left.bin", 4*4096), live("kept-right.bin", 4*4096))
	compareWithSleuthKit(t, disk, x, 7, 30)
}

func TestExtWithJournal(t *testing.T) {
	for _, name := range []string{"ext3", "ext4"} {
		t.Run(name, func(t *testing.T) {
			disk, x := checkCommon(t, name)
			checkFiles(t, disk, x, live("linked.txt", 5056), live("holes.bin", 150*1024),
				gone("gone-holes.bin", 20*1024), live("second-life.txt", 2048))
			checkAt(t, x, placeOf(t, disk, "first-life.txt", 19968), locate.Deleted, "first-life.txt", 19968)
			if name == "ext4" {
				checkReserved(t, x)
			}
			compareWithSleuthKit(t, disk, x, 9, 0)
			journal := int64(bytes.Index(disk, []byte("\xC0\x3B\x39\x98")))
			checkAt(t, x, journal, locate.Metadata, "$Journal", 0)
		})
	}
}
