package diskimage

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var vhdxFormat = format.Format{
	Info: format.Info{
		Name: "vhdx", Group: format.Filesystem, Description: "Hyper-V virtual hard disk", MIME: "application/x-vhdx",
		Extensions: []string{"vhdx", "avhdx"},
	},
	Magics: []format.Magic{{Hex: "76 68 64 78 66 69 6C 65"}},
	Volume: true,
	Check:  checkVHDX,
}

// The first 32 bits of the GUIDs that name regions and metadata items.
const (
	blockTableRegion = 0x2DC27766
	metadataRegion   = 0x8B7CA206
	blockSizeItem    = 0xCAA16737
	diskSizeItem     = 0x2FA54224
	sectorSizeItem   = 0x8141BF1D
)

const (
	vhdxTableSize = 64 << 10
	vhdxEntrySize = 32
	megabyte      = 1 << 20
)

// readVHDXCopy returns the first sound one of a structure's two copies.
func readVHDXCopy(in *format.Input, off, size int64, magic string) (header.Header, bool) {
	for _, at := range [...]int64{off, off + vhdxTableSize} {
		if !in.Is(at, magic) {
			continue
		}
		if h, ok := header.LE(in, at, size); ok && header.CRC32C(h.Blanked(4)...) == h.Sum(4) {
			return h, true
		}
	}
	return header.Header{}, false
}

func checkVHDX(in *format.Input) format.Object {
	const present = 6
	h, ok := readVHDXCopy(in, 64<<10, 4096, "head")
	if !ok {
		return format.Object{}
	}
	in.Has(megabyte)
	regions, _ := readVHDXCopy(in, 192<<10, vhdxTableSize, "regi")
	end := h.U64(72) + h.U32(68)
	var blocks header.Header
	var metadata int64
	for i := range min(regions.U32(8), 2047) {
		region := regions.Sub(16+i*vhdxEntrySize, vhdxEntrySize)
		end = max(end, region.U64(16)+region.U32(24))
		switch region.U32(0) {
		case blockTableRegion:
			blocks = region
		case metadataRegion:
			metadata = region.U64(16)
		}
	}
	block, size := vhdxItem(in, metadata, blockSizeItem, 4), vhdxItem(in, metadata, diskSizeItem, 8)
	unit := vhdxItem(in, metadata, sectorSizeItem, 4)
	if !header.PowerOfTwo(block, megabyte, 256*megabyte) || !header.PowerOfTwo(unit, sector, 4096) {
		return in.Broken(end, "")
	}
	// After each chunk of blocks comes the entry of a sector bitmap.
	chunk := unit << 23 / block
	if !eachEntry(in, blocks.U64(16), blocks.U32(24)/8, 8, false, "vhdxfile", func(index int64, entry uint64) {
		stored := block
		if index%(chunk+1) == chunk {
			stored = megabyte
		}
		if entry&7 >= present {
			end = max(end, int64(min(entry, header.Huge))&^(megabyte-1)+stored)
		}
	}) {
		return in.Broken(end, diskOf(size))
	}
	return header.Sound(in, end, diskOf(size))
}

func vhdxItem(in *format.Input, metadata, id, width int64) int64 {
	if !in.Is(metadata, "metadata") {
		in.Has(metadata + vhdxEntrySize)
		return 0
	}
	for i := range min(int64(in.LE16(metadata+10)), 2047) {
		if entry, _ := header.LE(in, metadata+(1+i)*vhdxEntrySize, vhdxEntrySize); entry.U32(0) == id {
			value, _ := header.LE(in, metadata+entry.U32(16), width)
			return value.Uint(0, width)
		}
	}
	return 0
}
