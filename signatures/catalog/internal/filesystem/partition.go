package filesystem

import (
	"strings"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var mbrFormat = format.Format{
	Info: format.Info{
		Name: "mbr", Group: format.Filesystem, Description: "Disk with a master boot record",
		MIME: "application/x-raw-disk-image", Extensions: diskExtensions,
	},
	Kinds: []format.Info{{
		Name: "ebr", Group: format.Filesystem, Description: "Extended boot record of a logical partition",
		MIME: header.Binary, Extensions: diskExtensions,
	}},
	Magics: []format.Magic{{Offset: partitionTable, Hex: "(00|80) [15] (00|80) [15] (00|80) [15] (00|80) [15] 55 AA"}},
	Volume: true,
	Check:  checkMBR,
}

const (
	partitionTable = 446
	// usualTypes are those of FAT, NTFS, Linux, BSD, Apple and EFI partitions.
	usualTypes = "\x01\x04\x05\x06\x07\x0B\x0C\x0E\x0F\x27\x82\x83\x85\x8E\xA5\xA6\xA9\xAF\xDA\xEE\xEF\xFD"
)

func checkMBR(in *format.Input) format.Object {
	const protective = 0xEE
	h, ok := header.LE(in, 0, sector)
	if !ok {
		return format.Object{}
	}
	var starts, ends [4]int64
	var partitions, end int64
	for i := range int64(4) {
		entry := h.Sub(partitionTable+16*i, 16)
		kind, start, size := entry.U8(4), entry.U32(8), entry.U32(12)
		// A deleted entry, or a hybrid CD image's own, keeps its extent but has no type.
		if kind == 0 && (size == 0 || partitions > 0 || plausibleCHS(entry)) {
			continue
		}
		if kind == protective && (in.Is(sector, gptMagic) || in.Is(4096, gptMagic)) {
			return format.Object{}
		}
		if kind == 0 || size == 0 || !plausibleCHS(entry) {
			return format.Object{}
		}
		// A hybrid CD image's first partition is the whole disk, around the others.
		if start > 0 {
			starts[i], ends[i] = start, start+size
		} else if entry.Uint(1, 3) != 1<<8 {
			return format.Object{}
		}
		for j := range i {
			if starts[i] < ends[j] && starts[j] < ends[i] {
				return format.Object{}
			}
		}
		partitions, end = partitions+1, max(end, start+size)
	}
	switch {
	case partitions == 0 || end < 8:
		return format.Object{}
	case isExtendedRecord(in, h):
		return header.As("ebr", header.Sound(in, sector, header.Size(h.U32(partitionTable+12)*sector)+" partition"))
	}
	return header.Sound(in, end*sector, format.Count(partitions, "partition"))
}

// isExtendedRecord reports whether a table has no boot code or disk signature,
// one partition and perhaps a link, and does not start the data.
func isExtendedRecord(in *format.Input, h header.Header) bool {
	link := h.U8(partitionTable + 16 + 4)
	return h.Zero(0, 384) && h.Zero(440, 4) && h.Zero(partitionTable+32, 32) &&
		(link == 0 || link == 0x05 || link == 0x0F || link == 0x85) && len(in.Peek(-sector, 1)) > 0
}

// plausibleCHS is most of what tells a table from code or data that happens to
// end in 55 AA. Writers give the end as cylinder, head and sector under some
// geometry, or as the largest address, or leave both addresses zero.
func plausibleCHS(entry header.Header) bool {
	start, size := entry.U32(8), entry.U32(12)
	if entry.Zero(1, 3) && entry.Zero(5, 3) {
		return size >= 64 && start > 0 && (start == 1 || start == 63 || start%8 == 0) && strings.Contains(usualTypes, string(entry.Field(4, 1)))
	}
	firstCylinder, firstHead, firstSector := chs(entry, 1)
	cylinder, head, lastSector := chs(entry, 5)
	if firstSector == 0 || lastSector == 0 {
		return false
	}
	if cylinder == 1023 && (lastSector == 63 || lastSector == 32) {
		return true
	}
	// The size must agree, which also holds where the start is relative.
	for sectors := max(firstSector, lastSector); sectors <= 63; sectors++ {
		span := size - 1 - (lastSector - firstSector)
		if span%sectors != 0 {
			continue
		}
		tracks := span/sectors - (head - firstHead)
		// Some writers let the cylinder wrap at 1024.
		for heads := max(firstHead, head) + 1; heads <= 256; heads++ {
			if tracks >= 0 && tracks%heads == 0 && (firstCylinder+tracks/heads)%1024 == cylinder {
				return true
			}
		}
	}
	// A partition that was resized may keep its old end.
	return firstTrackAgrees(entry) && (start == 63 || start == 2048 || start == 8192)
}

func chs(entry header.Header, at int64) (cylinder, head, sector int64) {
	return entry.U8(at+1)>>6<<8 | entry.U8(at+2), entry.U8(at), entry.U8(at+1) & 63
}

// firstTrackAgrees reports whether the start can count from the top of the disk.
func firstTrackAgrees(entry header.Header) bool {
	cylinder, head, first := chs(entry, 1)
	before := entry.U32(8) - (first - 1)
	for sectors := max(first, 1); sectors <= 63; sectors++ {
		tracks := before/sectors - head
		if before%sectors == 0 && (cylinder == 0 && tracks == 0 || cylinder > 0 && tracks%cylinder == 0 && header.Within(tracks/cylinder, head+1, 256)) {
			return true
		}
	}
	return first == 0
}

const gptMagic = "EFI PART"

var gptFormat = format.Format{
	Info: format.Info{
		Name: "gpt", Group: format.Filesystem, Description: "Disk with a GUID partition table",
		MIME: "application/x-raw-disk-image", Extensions: diskExtensions,
	},
	Magics: []format.Magic{{Offset: sector, Hex: gptHex}, {Offset: 4096, Hex: gptHex}},
	Volume: true,
	Check:  checkGPT,
}

// gptHex ends with the header's own sector, which leaves out the backup.
const gptHex = "45 46 49 20 50 41 52 54 00 00 01 00 [12] 01 00 00 00 00 00 00 00"

func checkGPT(in *format.Input) format.Object {
	unit := int64(sector)
	if !in.Is(unit, gptMagic) {
		unit = 4096
	}
	h, ok := header.LE(in, unit, sector)
	size, count, entrySize := h.U32(12), h.U32(80), h.U32(84)
	if !ok || !header.Within(size, 92, sector) || !header.PowerOfTwo(entrySize, 128, 4096) || !header.Within(count*entrySize, 128, 1<<20) {
		return format.Object{}
	}
	tableAt, fault := header.Product(h.U64(72), unit), ""
	var partitions int64
	if header.CRC32(h.Sub(0, size).Blanked(16)...) != h.Sum(16) {
		fault = header.BadChecksum
	} else if sum, _ := header.BodyCRC32(in, tableAt, count*entrySize, gptMagic); sum != h.Sum(88) {
		fault = "bad table checksum"
	} else {
		table, _ := header.LE(in, tableAt, count*entrySize)
		for i := range count {
			if !table.Zero(i*entrySize, 16) {
				partitions++
			}
		}
	}
	// A header is a candidate for both sector sizes. Its table or the protective MBR decides.
	if partitions == 0 && !in.Is(sector-2, "\x55\xAA") {
		return format.Object{}
	}
	return header.Judge(in, header.Product(h.U64(32)+1, unit), fault,
		header.If(fault == "", format.Count(partitions, "partition")), header.If(unit != sector, "4 KiB sectors"))
}

var apmFormat = format.Format{
	Info: format.Info{
		Name: "apm", Group: format.Filesystem, Description: "Disk with an Apple partition map",
		MIME: "application/x-raw-disk-image", Extensions: diskExtensions,
	},
	Magics: []format.Magic{{Hex: "45 52 02 00 [508] 50 4D 00 00 00 00"}, {Hex: "45 52 08 00 [2044] 50 4D 00 00 00 00"}},
	Volume: true,
	Check:  checkAPM,
}

func checkAPM(in *format.Input) format.Object {
	unit := int64(in.BE16(2))
	count := int64(in.BE32(unit + 4))
	if !header.Within(count, 1, 256) {
		return format.Object{}
	}
	var end int64
	for i := range count {
		entry, _ := header.BE(in, (1+i)*unit, 16)
		if !entry.Is(0, "PM") {
			return in.Broken((1+i)*unit, format.Count(count, "partition"))
		}
		end = max(end, entry.U32(8)+entry.U32(12))
	}
	return header.Sound(in, end*unit, format.Count(count, "partition"))
}
