package filesystem

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var xfsFormat = format.Format{
	Info: format.Info{
		Name: "xfs", Group: format.Filesystem, Description: "XFS file system", MIME: header.Binary, Extensions: diskExtensions,
	},
	Magics: []format.Magic{{Hex: "58 46 53 42 00 0? ?? 00"}},
	Volume: true,
	Check:  checkXFS,
}

func checkXFS(in *format.Input) format.Object {
	h, ok := header.BE(in, 0, 128)
	block, unit, version := h.U32(4), h.U16(102), h.U16(100)&15
	if !ok || !header.PowerOfTwo(unit, sector, 32768) || h.U8(120) > 16 || block != 1<<h.U8(120) ||
		!header.Within(h.U64(8), 1, header.Product(h.U32(84), h.U32(88))) {
		return format.Object{}
	}
	// Each allocation group starts with a copy, and then gives its number.
	if in.Has(unit+12) && !in.Is(unit, "XAGF\x00\x00\x00\x01\x00\x00\x00\x00") {
		return format.Object{}
	}
	all, _ := header.LE(in, 0, unit)
	fault := header.If(version == 5 && header.CRC32C(all.Blanked(224)...) != all.Sum(224), header.BadChecksum)
	return header.Judge(in, header.Product(h.U64(8), block), fault, header.Version(version), h.Label(108, 12))
}

var btrfsFormat = format.Format{
	Info: format.Info{
		Name: "btrfs", Group: format.Filesystem, Description: "Btrfs file system", MIME: header.Binary, Extensions: diskExtensions,
	},
	// The superblock's own offset comes first, which leaves out the backups.
	Magics: []format.Magic{{Offset: 64<<10 + 48, Hex: "00 00 01 00 00 00 00 00 [8] 5F 42 48 52 66 53 5F 4D"}},
	Volume: true,
	Check:  checkBtrfs,
}

func checkBtrfs(in *format.Input) format.Object {
	const crc32c, deviceSize = 0, 209
	h, ok := header.LE(in, 64<<10, 4096)
	if !ok || !header.PowerOfTwo(h.U32(144), 4096, 1<<16) {
		return format.Object{}
	}
	fault := header.If(h.U16(196) == crc32c && header.CRC32C(h.Field(32, 4096-32)) != h.Sum(0), header.BadChecksum)
	return header.Judge(in, h.U64(deviceSize), fault, h.Label(299, 256), format.Count(h.U64(136), "device"))
}

var f2fsFormat = format.Format{
	Info: format.Info{
		Name: "f2fs", Group: format.Filesystem, Description: "Flash-Friendly File System", MIME: header.Binary, Extensions: diskExtensions,
	},
	Magics: []format.Magic{{Offset: 1024, Hex: "10 20 F5 F2 [12] (0C|0E) 00 00 00 09 00 00 00"}},
	Volume: true,
	Check:  checkF2FS,
}

func checkF2FS(in *format.Input) format.Object {
	h, ok := header.LE(in, 1024, 256)
	block := int64(1) << (h.U32(16) & 15)
	// The second block holds a copy.
	if !ok || h.U32(8)+h.U32(12) != h.U32(16) || in.Is(1024-block, string(h.Field(0, 48))) {
		return format.Object{}
	}
	return header.Sound(in, header.Product(h.U64(36), block), h.Label16(124, 128))
}

var nilfsFormat = format.Format{
	Info: format.Info{
		Name: "nilfs2", Group: format.Filesystem, Description: "NILFS2 file system", MIME: header.Binary, Extensions: diskExtensions,
	},
	Magics: []format.Magic{{Offset: 1024, Hex: "02 00 00 00 0? 00 34 34 ?? 0?"}},
	Volume: true,
	Check:  checkNILFS,
}

func checkNILFS(in *format.Input) format.Object {
	const segmentMagic = "\x11\xFA\xAF\x1E"
	h, ok := header.LE(in, 1024, 1024)
	summed := h.Sub(0, h.U16(8))
	if !ok || len(summed.Bytes) < 248 || h.U32(20) > 6 || header.BareCRC32(h.Sum(12), summed.Blanked(16)...) != h.Sum(16) {
		return format.Object{}
	}
	// The copy at the volume's end has no log after it.
	if !in.Is(header.Product(h.U64(40), 1024<<h.U32(20))+8, segmentMagic) {
		return format.Object{}
	}
	return header.Sound(in, h.U64(32), h.Label(168, 80))
}

var reiserFormat = format.Format{
	Info: format.Info{
		Name: "reiserfs", Group: format.Filesystem, Description: "ReiserFS file system", MIME: header.Binary, Extensions: diskExtensions,
	},
	Magics: []format.Magic{{Offset: 64<<10 + 52, Hex: "52 65 49 73 45 72 (46 73 00|32 46 73|33 46 73) 00"}},
	Volume: true,
	Check:  checkReiser,
}

func checkReiser(in *format.Input) format.Object {
	h, ok := header.LE(in, 64<<10, 116)
	blocks, block := h.U32(0), h.U16(44)
	if !ok || !header.PowerOfTwo(block, sector, 8192) || h.U32(4) > blocks || !header.Within(h.U32(8), 1, blocks) {
		return format.Object{}
	}
	// The first bitmap follows, with the leading blocks in use. It does not follow a copy in the journal.
	if !in.Is(64<<10+block, "\xFF") {
		return format.Object{}
	}
	return header.Sound(in, blocks*block, header.If(!h.Is(58, "Fs"), h.Label(100, 16)))
}

var jfsFormat = format.Format{
	Info: format.Info{
		Name: "jfs", Group: format.Filesystem, Description: "IBM Journaled File System", MIME: header.Binary, Extensions: diskExtensions,
	},
	Magics: []format.Magic{{Offset: 32 << 10, Hex: "4A 46 53 31 (01|02) 00 00 00"}},
	Volume: true,
	Check:  checkJFS,
}

func checkJFS(in *format.Input) format.Object {
	const primary, copyDistance, logExtent, checkerExtent = 32 << 10, 28 << 10, 72, 80
	h, ok := header.LE(in, primary, 168)
	block, unit := h.U32(16), h.U32(24)
	if !ok || !header.Within(h.U16(20), 9, 12) || block != 1<<h.U16(20) || !header.PowerOfTwo(unit, sector, 4096) ||
		in.Is(primary-copyDistance, "JFS1") {
		return format.Object{}
	}
	// The checker's space and the log lie after the blocks that are counted.
	length := header.Product(h.U64(8), unit)
	for _, at := range [...]int64{logExtent, checkerExtent} {
		length = max(length, (h.U8(at+3)<<32+h.U32(at+4)+h.Uint(at, 3))*block)
	}
	return header.Sound(in, length, h.Label(152, 16))
}
