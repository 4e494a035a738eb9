package filesystem

import (
	"cmp"
	"fmt"
	"math/bits"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var fatFormat = format.Format{
	Info: format.Info{
		Name: "fat", Group: format.Filesystem, Description: "FAT12, FAT16 or FAT32 file system", MIME: header.Binary,
		Extensions: []string{"img", "ima", "vfd", ""},
	},
	// The type text is optional, so the usual jump and layout are a magic too.
	Magics: []format.Magic{
		{Offset: 54, Hex: "46 41 54 (31 32|31 36|20 20) 20 20 20"},
		{Offset: 82, Hex: "46 41 54 33 32 20 20 20"},
		{Hex: "EB ?? 90 [8] 00 02 [3] 02 [4] F?"},
	},
	Volume: true,
	Check:  checkFAT,
}

func checkFAT(in *format.Input) format.Object {
	const firstFAT16Count = 4085
	h, ok := header.LE(in, 0, sector)
	unit, perCluster, reserved, tables, media := h.U16(11), h.U8(13), h.U16(14), h.U8(16), h.U8(21)
	sectors, tableSize := cmp.Or(h.U16(19), h.U32(32)), cmp.Or(h.U16(22), h.U32(36))
	if !ok || !header.PowerOfTwo(unit, sector, 4096) || !header.PowerOfTwo(perCluster, 1, 128) ||
		reserved == 0 || !header.Within(tables, 1, 2) || media != 0xF0 && media < 0xF8 {
		return format.Object{}
	}
	clusters := (sectors - reserved - tables*tableSize - header.RoundUp(32*h.U16(17), unit)/unit) / perCluster
	width, extended := int64(12), int64(38)
	if h.U16(22) == 0 {
		width, extended = 32, 66
	} else if clusters >= firstFAT16Count {
		width = 16
	}
	if clusters < 1 || tableSize*unit*8 < clusters*width/2 || width == 32 && header.Repeats(in, h.U16(50)*unit, 64) {
		return format.Object{}
	}
	var label string
	if h.U8(extended) == 0x29 && !h.Is(extended+5, "NO NAME") {
		label = h.Label(extended+5, 11)
	}
	// A table starts with a media byte and a run of ones.
	found := in.LE16(reserved*unit) >= 0xFFF0 || in.LE16((reserved+tableSize)*unit) >= 0xFFF0
	if !found && !h.Is(sector-2, "\x55\xAA") {
		return format.Object{}
	}
	return header.Judge(in, sectors*unit, header.If(!found, "no allocation table"), fmt.Sprintf("FAT%d", width), label)
}

var exfatFormat = format.Format{
	Info: format.Info{
		Name: "exfat", Group: format.Filesystem, Description: "exFAT file system", MIME: header.Binary, Extensions: diskExtensions,
	},
	Magics: []format.Magic{{Hex: "EB 76 90 45 58 46 41 54 20 20 20 00"}},
	Volume: true,
	Check:  checkExFAT,
}

func checkExFAT(in *format.Input) format.Object {
	const summedSectors, backupSector, flagsAt, usedAt = 11, 12, 106, 112
	h, ok := header.LE(in, 0, 120)
	if !ok || !h.Zero(11, 53) || !header.Within(h.U8(108), 9, 12) || h.U8(108)+h.U8(109) > 25 || !header.Within(h.U32(80), 24, h.U64(72)) {
		return format.Object{}
	}
	unit := int64(1) << h.U8(108)
	if header.Repeats(in, backupSector*unit, flagsAt) {
		return format.Object{}
	}
	var sum uint32
	for i, b := range in.Bytes(0, summedSectors*int(unit)) {
		if i != flagsAt && i != flagsAt+1 && i != usedAt {
			sum = bits.RotateLeft32(sum, -1) + uint32(b)
		}
	}
	fault := header.If(sum != in.LE32(summedSectors*unit), header.BadChecksum)
	return header.Judge(in, header.Product(h.U64(72), unit), fault, header.Size(unit<<h.U8(109))+" clusters")
}
