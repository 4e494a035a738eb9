package locate_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sigscan/sigscan/scan/locate"
	"github.com/sigscan/sigscan/testdata/testkit"
)

// metadataLines returns the offsets of the pieces of metadata that hold
// something, but for NTFS's bulky tables, which are never read.
func metadataLines(disk []byte, x *locate.Index, size int64) (offsets []int64) {
	for span := range x.Spans(locate.Metadata) {
		for at := span.Offset / size * size; at < span.Offset+span.Length && at+size <= int64(len(disk)); at += size {
			unread := slices.Contains([]string{"$LogFile", "$UpCase", "$Secure:$SDS", "$UPCASE_TABLE"}, x.At(at).File)
			if !unread && len(bytes.Trim(disk[at:at+size], "\x00")) > 0 {
				offsets = append(offsets, at)
			}
		}
	}
	return offsets
}

// fuzzDisks fuzzes a list of edits to the metadata of real disks, which are
// far too large to be the fuzzer's input themselves.
func fuzzDisks(f *testing.F, repair func(disk []byte), disks ...[]byte) {
	skipIfShort(f)
	const editSize, pieceSize = 4, 32
	var targets [][]int64
	random := rand.NewChaCha8([32]byte{})
	for i, disk := range disks {
		x, err := locate.Build(f.Context(), bytes.NewReader(disk), int64(len(disk)))
		testkit.Must(f, err)
		targets = append(targets, metadataLines(disk, x, pieceSize))
		for _, count := range []int{1, 4, 16, 64, 256} {
			edits := make([]byte, count*editSize)
			random.Read(edits)
			f.Add(uint8(i), edits)
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, edits []byte) {
		disk, pieces := disks[int(which)%len(disks)], targets[int(which)%len(disks)]
		for ; len(edits) >= editSize; edits = edits[editSize:] {
			at := pieces[int(binary.LittleEndian.Uint16(edits))%len(pieces)] + int64(edits[2]%pieceSize)
			old := disk[at]
			defer func() { disk[at] = old }()
			disk[at] = edits[3]
		}
		if repair != nil {
			repair(disk)
		}
		partitionsOf(t, disk)
		build(t, disk)
	})
}

func FuzzNTFS(f *testing.F)  { fuzzDisks(f, nil, fixture(f, "ntfs"), fixture(f, "ntfs-split")) }
func FuzzExFAT(f *testing.F) { fuzzDisks(f, nil, fixture(f, "exfat")) }

func FuzzFAT(f *testing.F) {
	fat12, _ := makeFAT(f, 360<<10)
	fat32, _ := makeFAT(f, 34*mib, "-F", "32", "-s", "1")
	fuzzDisks(f, nil, fat12, fat32)
}

func FuzzExt(f *testing.F) {
	ext2, _ := makeExt(f, 2*mib, "-t", "ext2")
	odd, _ := makeExt(f, 2*mib, "-t", "ext4", "-I", "512", "-C", "4096", "-O", "inline_data,bigalloc,meta_bg,^resize_inode,^has_journal")
	fuzzDisks(f, nil, ext2, odd, fixture(f, "ext3"), fixture(f, "ext4"))
}

func FuzzMBR(f *testing.F) {
	fuzzDisks(f, nil, partitioned(f, 512, "mbr"), partitioned(f, 4096, "mbr"))
}

func FuzzGPT(f *testing.F) {
	// Without new checksums no edit would get past them.
	fuzzDisks(f, func(disk []byte) {
		header := disk[512:][:92]
		binary.LittleEndian.PutUint32(header[88:], crc32.ChecksumIEEE(disk[1024:][:128*128]))
		clear(header[16:20])
		binary.LittleEndian.PutUint32(header[16:], crc32.ChecksumIEEE(header))
	}, partitioned(f, 512, "gpt"))
}
