package filesystem

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var hfsPlusFormat = format.Format{
	Info: format.Info{
		Name: "hfsplus", Group: format.Filesystem, Description: "HFS+ or HFSX file system", MIME: header.Binary,
		Extensions: []string{"img", "hfs", "dmg", ""},
	},
	Magics: []format.Magic{{Offset: 1024, Hex: "48 2B 00 04"}, {Offset: 1024, Hex: "48 58 00 05"}},
	Volume: true,
	Check:  checkHFSPlus,
}

// isTreeHeader reports whether the header node of an HFS B-tree lies at off.
func isTreeHeader(in *format.Input, off int64) bool {
	return in.Is(off+4, "\x00\x00\x00\x00\x01\x00\x00\x03")
}

// checkHFSPlus tells the header from its copies, at the volume's end and in the
// journal, by the B-trees that it points to.
func checkHFSPlus(in *format.Input) format.Object {
	const extentsFork, catalogFork, firstExtent = 192, 272, 16
	h, ok := header.BE(in, 1024, sector)
	block, blocks := h.U32(40), h.U32(44)
	if !ok || !header.PowerOfTwo(block, sector, 1<<24) || h.U32(48) > blocks || !header.Within(h.U32(catalogFork+firstExtent), 1, blocks) {
		return format.Object{}
	}
	catalog := isTreeHeader(in, h.U32(catalogFork+firstExtent)*block)
	if !catalog && !isTreeHeader(in, h.U32(extentsFork+firstExtent)*block) {
		return format.Object{}
	}
	return header.Judge(in, blocks*block, header.If(!catalog, "no catalog"),
		header.If(h.Is(0, "HX"), "HFSX"), format.Count(h.U32(32), "file"), header.If(h.U32(4)&(1<<13) != 0, "journaled"))
}

var hfsFormat = format.Format{
	Info: format.Info{
		Name: "hfs", Group: format.Filesystem, Description: "Classic Mac OS HFS file system", MIME: header.Binary,
		Extensions: []string{"img", "hfs", "dsk", ""},
	},
	Magics: []format.Magic{{Offset: 1024, Hex: "42 44 [12] 00 03"}},
	Volume: true,
	Check:  checkHFS,
}

func checkHFS(in *format.Input) format.Object {
	h, ok := header.BE(in, 1024, 162)
	block, first := h.U32(20), h.U16(28)*sector
	if !ok || block == 0 || block%sector != 0 || !header.Within(h.U8(36), 1, 27) || !isTreeHeader(in, first+h.U16(150)*block) {
		return format.Object{}
	}
	// The copy of the header is two sectors from the end, after less than a block of slack.
	end := first + h.U16(18)*block
	for at := end; at < end+min(block, 64<<10); at += sector {
		if in.Is(at, string(h.Field(0, 6))) {
			end = at
			break
		}
	}
	return header.Sound(in, end+2*sector, h.Label(37, h.U8(36)), header.If(h.Is(124, "H+"), "wraps HFS+"))
}

var apfsFormat = format.Format{
	Info: format.Info{
		Name: "apfs", Group: format.Filesystem, Description: "APFS container", MIME: header.Binary,
		Extensions: []string{"img", "apfs", "dmg", ""},
	},
	Magics: []format.Magic{{Offset: 24, Hex: "01 00 00 80 00 00 00 00 4E 58 53 42"}},
	Volume: true,
	Check:  checkAPFS,
}

func checkAPFS(in *format.Input) format.Object {
	const checkpointMap, volumeList, mostVolumes = "\x0C\x00\x00\x40", 184, 100
	size := int64(in.LE32(36))
	if !header.PowerOfTwo(size, 4096, 1<<16) {
		return format.Object{}
	}
	// Each checkpoint ends with a copy of the superblock. It follows the
	// checkpoint's map, or block 0 where the ring of checkpoints wraps.
	if in.Is(24-size, checkpointMap) || in.Is(32-size, "NXSB") {
		return format.Object{}
	}
	h, _ := header.LE(in, 0, size)
	var volumes int64
	for i := range int64(mostVolumes) {
		if h.U64(volumeList+8*i) != 0 {
			volumes++
		}
	}
	fault := header.If(fletcher64(h.Sub(8, size-8)) != h.Raw(0, 8), header.BadChecksum)
	return header.Judge(in, header.Product(int64(min(in.LE64(40), header.Huge)), size), fault, format.Count(volumes, "volume"))
}

func fletcher64(h header.Header) uint64 {
	const modulus = 1<<32 - 1
	var low, high uint64
	for at := int64(0); at < int64(len(h.Bytes)); at += 4 {
		low += h.Raw(at, 4)
		high += low
	}
	first := modulus - (low+high)%modulus
	return (modulus-(low+first)%modulus)<<32 | first
}
