package locate_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/scan/locate"
)

const mib = 1 << 20

// partitioned makes a 16 MiB disk with fdisk, which unlike sfdisk can be told
// the size of a sector.
func partitioned(t testing.TB, sectorSize int, table string) []byte {
	at := func(mebibytes int) int { return mebibytes * mib / sectorSize }
	script := fmt.Sprintf("g\nn\n1\n%d\n%d\nn\n5\n%d\n%d\nn\n6\n%d\n%d\nx\nn\n6\nDonnées\nr\nw\n", at(1), at(3)-1, at(5), at(9)-1, at(10), at(12)-1)
	if table == "mbr" {
		script = fmt.Sprintf("o\nn\np\n1\n%d\n%d\nn\ne\n2\n%d\n%d\nn\nl\n%d\n%d\nn\nl\n%d\n%d\nw\n", at(1), at(3)-1, at(4), at(14)-1, at(5), at(9)-1, at(10), at(12)-1)
	}
	path := blankDisk(t, 16*mib)
	feed(t, script, "fdisk", "-b", fmt.Sprint(sectorSize), path)
	return readFile(t, path)
}

// filled puts FAT in partition 1, exFAT in 5 and ext2 in 6.
func filled(t *testing.T, disk []byte) []byte {
	fat, _ := makeFAT(t, 1440<<10)
	ext, _ := makeExt(t, 2*mib, "-t", "ext2")
	copy(disk[1*mib:], fat)
	copy(disk[5*mib:], fixture(t, "exfat"))
	copy(disk[10*mib:], ext)
	return disk
}

// partitionsOf also checks that the regions tile the disk.
func partitionsOf(t *testing.T, disk []byte) (partitions string, warnings []string) {
	t.Helper()
	regions, warnings := locate.Layout(bytes.NewReader(disk), int64(len(disk)))
	end := int64(0)
	for _, r := range regions {
		if r.Offset != end || r.Length <= 0 {
			t.Fatalf("region %+v follows one that ends at %d", r, end)
		}
		if end += r.Length; r.Kind == "partition" || r.Kind == "filesystem" {
			partitions += fmt.Sprintf("%d:%s@%d+%d ", r.Partition, r.Filesystem, r.Offset/mib, r.Length/mib)
		}
	}
	if end != int64(len(disk)) {
		t.Fatalf("the regions end at %d of %d", end, len(disk))
	}
	return strings.TrimSpace(partitions), warnings
}

func checkLayout(t *testing.T, disk []byte, want, wantWarning string) {
	t.Helper()
	got, warnings := partitionsOf(t, disk)
	if got != want {
		t.Errorf("partitions = %s, want %s", got, want)
	}
	if all := strings.Join(warnings, "\n"); !strings.Contains(all, wantWarning) || (all == "") != (wantWarning == "") {
		t.Errorf("warnings = %q, want %q", warnings, wantWarning)
	}
}

const allThree = "1:fat12@1+2 5:exfat@5+4 6:ext2@10+2"

func TestPartitionTables(t *testing.T) {
	skipIfShort(t)
	volumes := filled(t, make([]byte, 16*mib))
	for _, table := range []string{"mbr", "gpt"} {
		for _, sectorSize := range []int{512, 4096} {
			t.Run(fmt.Sprint(table, sectorSize), func(t *testing.T) {
				disk := partitioned(t, sectorSize, table)
				for _, part := range [][2]int{{1, 3}, {5, 9}, {10, 12}} {
					copy(disk[part[0]*mib:], volumes[part[0]*mib:part[1]*mib])
				}
				checkLayout(t, disk, allThree, "")
				x := buildSound(t, disk)
				for offset, want := range map[int64]locate.Location{
					0:         {State: locate.Metadata, FileOffset: -1},
					3*mib - 1: {Partition: 1, Filesystem: "fat12", State: locate.Slack, FileOffset: -1},
					3 * mib:   {State: locate.Unpartitioned, FileOffset: -1},
					16 * mib:  {State: locate.Unknown, FileOffset: -1},
					-1:        {State: locate.Unknown, FileOffset: -1},

					placeOf(t, disk, "left.bin", 8192): {Partition: 5, Filesystem: "exfat", State: locate.Allocated, File: "left.bin", FileOffset: 8192},
				} {
					if got := x.At(offset); got != want {
						t.Errorf("At(%d) = %+v, want %+v", offset, got, want)
					}
				}
				if sectorSize == 512 {
					compareWithSleuthKit(t, disk, x, 30, 34)
				}
				only := build(t, disk, 5)
				if got, want := slices.Collect(only.Spans(locate.Unknown)), []locate.Span{{mib, 2 * mib}, {10 * mib, 2 * mib}}; !slices.Equal(got, want) || len(only.Warnings()) > 0 {
					t.Errorf("with partition 5 alone, unknown = %v, warnings = %q", got, only.Warnings())
				}
			})
		}
	}
}

func TestBrokenTables(t *testing.T) {
	skipIfShort(t)
	gpt, mbr := filled(t, partitioned(t, 512, "gpt")), filled(t, partitioned(t, 512, "mbr"))
	put32 := binary.LittleEndian.PutUint32
	for _, c := range []struct {
		name          string
		disk          []byte
		spoil         func(d []byte)
		want, warning string
	}{
		{"first header", gpt, func(d []byte) { d[512+40]++ }, allThree, "using the backup"},
		{"first entries", gpt, func(d []byte) { d[1024+32]++ }, allThree, "using the backup"},
		{"start wiped", gpt, func(d []byte) { clear(d[:mib]) }, allThree, "using the backup"},
		{"backup", gpt, func(d []byte) { clear(d[15*mib:]) }, allThree, "backup of the GPT is broken"},
		{"both copies", gpt, func(d []byte) { clear(d[512:mib]); clear(d[15*mib:]) }, "", "both copies"},
		{"image longer than its disk", slices.Concat(gpt, make([]byte, mib)), func(d []byte) { d[512]++ }, allThree, "using the backup"},
		{"stale GPT", gpt, func(d []byte) { copy(d, mbr[:462]) }, "1:fat12@1+2", ""},
		{"stale boot sector", mbr, func(d []byte) { copy(d, d[mib:][:446]) }, allThree, ""},
		{"chain loops", mbr, func(d []byte) { put32(d[4*mib+462+8:], 0) }, "1:fat12@1+2 5:exfat@5+4", "loops"},
		{"cut short", mbr[:11*mib], func([]byte) {}, "1:fat12@1+2 5:exfat@5+4 6:ext2@10+1", "past the end"},
		{"overlap", mbr, func(d []byte) { put32(d[446+12:], 5*2048) }, "1:fat12@1+3 1:fat12@4+0 5:exfat@5+4 6:ext2@10+2", "overlap"},
	} {
		t.Run(c.name, func(t *testing.T) {
			disk := bytes.Clone(c.disk)
			c.spoil(disk)
			checkLayout(t, disk, c.want, c.warning)
			x := build(t, disk)
			if c.name == "chain loops" {
				checkAt(t, x, 10*mib, locate.Unknown, "", -1)
			}
		})
	}
}

func TestGPTNamesAndTypes(t *testing.T) {
	path := blankDisk(t, 4*mib)
	feed(t, "", "sgdisk", "-n", "3:2048:+1M", "-t", "3:ef00", "-c", "3:Données", path)
	disk := readFile(t, path)
	got, _ := locate.Layout(bytes.NewReader(disk), 4*mib)
	want := []locate.Region{
		{Offset: 0, Length: 512, Kind: "table", Type: "protective MBR"},
		{Offset: 512, Length: 512, Kind: "table", Type: "GPT header"},
		{Offset: 1024, Length: 16384, Kind: "table", Type: "GPT entries"},
		{Offset: 17408, Length: mib - 17408, Kind: "gap"},
		{Offset: mib, Length: mib, Partition: 3, Kind: "partition", Type: "EFI system", Label: "Données"},
		{Offset: 2 * mib, Length: 2*mib - 16896, Kind: "gap"},
		{Offset: 4*mib - 16896, Length: 16384, Kind: "table", Type: "backup GPT entries"},
		{Offset: 4*mib - 512, Length: 512, Kind: "table", Type: "backup GPT header"},
	}
	if !slices.Equal(got, want) {
		t.Errorf("Layout = %+v\nwant %+v", got, want)
	}
}

func TestBareFATThatListsItselfAsAPartition(t *testing.T) {
	disk, _ := makeFAT(t, 2*mib, "--mbr=y")
	checkLayout(t, disk, "0:fat12@0+2", "")
}
