package locate_test

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"image/png"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/scan/locate"
	"github.com/sigscan/sigscan/testdata/testkit"
)

// A sleuthFile is a file as The Sleuth Kit's fiwalk reports it.
type sleuthFile struct {
	Name       string `xml:"filename"`
	Partition  int    `xml:"partition"`
	Inode      int64  `xml:"inode"`
	Type       int    `xml:"meta_type"`
	Size       int64  `xml:"filesize"`
	Live       bool   `xml:"alloc"`
	Compressed bool   `xml:"compressed"`
	Runs       []struct {
		FileOffset int64  `xml:"file_offset,attr"`
		Offset     int64  `xml:"img_offset,attr"`
		Length     int64  `xml:"len,attr"`
		Type       string `xml:"type,attr"`
	} `xml:"byte_runs>byte_run"`
}

type sleuthVolume struct {
	Offset    int64        `xml:"offset,attr"`
	BlockSize int64        `xml:"block_size"`
	Type      string       `xml:"ftype_str"`
	Files     []sleuthFile `xml:"fileobject"`
}

// sectorsInUse returns the allocated sectors of the ext volumes, the only ones
// on which the tests let a live file take a deleted one's blocks.
func sectorsInUse(t *testing.T, path string, volumes []sleuthVolume) map[int64]bool {
	inUse := map[int64]bool{}
	for _, v := range volumes {
		if !strings.HasPrefix(v.Type, "ext") {
			continue
		}
		for line := range strings.Lines(string(testkit.Run(t, "blkls", "-al", "-o", fmt.Sprint(v.Offset/512), path))) {
			if block, err := strconv.ParseInt(strings.TrimSuffix(line, "|a\n"), 10, 64); err == nil {
				for at := int64(0); at < v.BlockSize; at += 512 {
					inUse[(v.Offset+block*v.BlockSize+at)/512] = true
				}
			}
		}
	}
	return inUse
}

// sameOrphan allows for The Sleuth Kit's giving a FAT orphan its short name,
// less the first letter, even where the long one survives.
func sameOrphan(theirs, ours string) bool {
	short, isOrphan := strings.CutPrefix(theirs, "$OrphanFiles/_")
	long, alsoOrphan := strings.CutPrefix(ours, "$OrphanFiles/")
	stem, _, _ := strings.Cut(short, "~")
	return isOrphan && alsoOrphan && strings.HasPrefix(strings.ToUpper(long[1:]), stem)
}

// compareWithSleuthKit checks each sector of each regular file that The Sleuth
// Kit places, and wants at least the given numbers of files to be among them.
func compareWithSleuthKit(t *testing.T, disk []byte, x *locate.Index, wantLive, wantDeleted int) {
	t.Helper()
	var report struct {
		Volumes []sleuthVolume `xml:"volume"`
	}
	path := tempFile(t, disk)
	testkit.Must(t, xml.Unmarshal(testkit.Run(t, "fiwalk", "-z", "-g", "-x", path), &report))
	var files []sleuthFile
	for _, v := range report.Volumes {
		files = append(files, v.Files...)
	}
	type link struct {
		partition int
		inode     int64
		name      string
	}
	links := map[link]bool{}
	for _, f := range files {
		links[link{f.Partition, f.Inode, f.Name}] = true
	}
	liveSectors := sectorsInUse(t, path, report.Volumes)

	placed := map[locate.State]int{}
	for _, f := range files {
		const regularFile = 1
		own := strings.HasPrefix(f.Name, "$") && !strings.HasPrefix(f.Name, "$OrphanFiles/")
		if f.Type != regularFile || own || f.Compressed {
			continue
		}
		state, sectors := locate.Deleted, 0
		if f.Live {
			state = locate.Allocated
		}
	runs:
		for _, run := range f.Runs {
			// It gives no place for holes or resident data.
			if run.Offset == 0 || run.Type == "resident" {
				continue
			}
			length := min(run.Length, f.Size-run.FileOffset)
			for sector := int64(0); sector < length; sector += 512 {
				i := min(sector+511, length-1)
				at := x.At(run.Offset + i)
				if !f.Live && liveSectors[(run.Offset+i)/512] {
					continue
				}
				// It knows nothing of space that a file has yet to write to.
				sameState := at.State == state || f.Name == "reserved.bin" && at.State == locate.Slack
				sameFile := links[link{f.Partition, f.Inode, at.File}] || sameOrphan(f.Name, at.File)
				if !sameState || !sameFile || at.FileOffset != run.FileOffset+i {
					t.Errorf("At(%d) = %+v, but The Sleuth Kit has %s %q %d", run.Offset+i, at, state, f.Name, run.FileOffset+i)
					break runs
				}
				sectors++
			}
		}
		if sectors > 0 {
			placed[state]++
		}
	}
	if placed[locate.Allocated] < wantLive || placed[locate.Deleted] < wantDeleted {
		t.Errorf("The Sleuth Kit placed %v, want at least %d live and %d deleted", placed, wantLive, wantDeleted)
	}
}

func TestSampleDisks(t *testing.T) {
	skipIfShort(t)
	for _, c := range []struct {
		name, filesystem string
		deleted          int // that The Sleuth Kit can place
	}{{"ntfs", "ntfs", 17}, {"vfat", "fat32", 18}, {"exfat", "exfat", 18}, {"ext4", "ext4", 0}} {
		t.Run(c.name, func(t *testing.T) {
			disk := readFile(t, testkit.SampleDisk(t, c.name))
			x := buildSound(t, disk)
			if at := x.At(2 << 20); at.Partition != 1 || at.Filesystem != c.filesystem {
				t.Errorf("At(2 MiB) = %+v", at)
			}
			compareWithSleuthKit(t, disk, x, 18, c.deleted)
			compareWithOriginals(t, disk, x)
		})
	}
}

// compareWithOriginals puts each file together from the index alone. That also
// covers what The Sleuth Kit cannot place: resident data, and ext4's deleted files.
func compareWithOriginals(t *testing.T, disk []byte, x *locate.Index) {
	rebuilt := map[string][]byte{}
	for span := range x.Spans(locate.Allocated, locate.Deleted) {
		for offset, end := span.Offset, span.Offset+span.Length; offset < end; {
			at, next := x.At(offset), min(offset/512*512+512, end)
			content := rebuilt[at.File]
			content = append(content, make([]byte, max(at.FileOffset+next-offset-int64(len(content)), 0))...)
			copy(content[at.FileOffset:], disk[offset:next])
			rebuilt[at.File], offset = content, next
		}
	}
	const dir = "/usr/share/forensics-samples/original-files"
	paths, _ := fs.Glob(os.DirFS(dir), "*/*")
	if len(paths) == 0 {
		testkit.Missing(t, dir)
	}
	for _, path := range paths {
		got, original := rebuilt[path], readFile(t, dir+"/"+path)
		if got == nil { // on FAT, listed in a later cluster of a deleted directory
			got = rebuilt[map[string]string{"pic2/d-debian.ppm": "$OrphanFiles/_-DEBIAN.PPM", "pic2/d-debian.xcf": "$OrphanFiles/d-debian.xcf"}[path]]
		}
		same := bytes.Equal(got, original)
		if strings.HasSuffix(path, ".png") {
			// Packaging changed the originals' timestamps, but each chunk has a checksum.
			_, err := png.Decode(bytes.NewReader(got))
			same = err == nil && len(got) == len(original)
		}
		if !same {
			t.Errorf("%s: the %d bytes located are not the original's %d", path, len(got), len(original))
		}
	}
}
