package filesystem

import (
	"fmt"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var lvmFormat = format.Format{
	Info: format.Info{
		Name: "lvm2", Group: format.Filesystem, Description: "Linux LVM2 physical volume", MIME: header.Binary,
		Extensions: diskExtensions,
	},
	Magics: []format.Magic{{Offset: sector, Hex: "4C 41 42 45 4C 4F 4E 45 01 00 00 00 [12] 4C 56 4D 32 20 30 30 31"}},
	Volume: true,
	Check:  checkLVM,
}

func checkLVM(in *format.Input) format.Object {
	const seed = 0xF597A6CF
	h, ok := header.LE(in, sector, sector)
	volume := h.U32(20)
	if !ok || !header.Within(volume, 32, sector-40) || !h.Text(volume, 32) {
		return format.Object{}
	}
	sound := header.BareCRC32(seed, h.Field(20, sector-20)) == h.Sum(16)
	return header.Judge(in, h.U64(volume+32), header.If(!sound, header.BadChecksum), h.Label(volume, 32))
}

var raidFormat = format.Format{
	Info: format.Info{
		Name: "md-raid", Group: format.Filesystem, Description: "Linux software RAID member", MIME: header.Binary,
		Extensions: diskExtensions,
	},
	Magics: []format.Magic{
		{Offset: 4096, Hex: "FC 4E 2B A9 01 00 00 00 [136] 08 00 00 00 00 00 00 00"},
		{Hex: "FC 4E 2B A9 01 00 00 00"},
		{Hex: "FC 4E 2B A9 00 00 00 00 5A 00 00 00"},
	},
	Volume: true,
	Check:  checkRAID,
}

// checkRAID reports the superblock itself in the versions that put it at the end.
func checkRAID(in *format.Input) format.Object {
	const magic, superblockSize = "\xFC\x4E\x2B\xA9", 4096
	var at int64
	if !in.Is(0, magic) {
		at = 4096
	}
	h, ok := header.LE(in, at, 256)
	describe := func(level, disks int64) string {
		return fmt.Sprintf("RAID %d, %s", int32(level), format.Count(disks, "disk"))
	}
	if ok && h.U32(4) == 0 && header.Within(h.U32(40), 1, 27) {
		return header.Sound(in, superblockSize, "version 0.90 trailer", describe(h.U32(28), h.U32(40)))
	}
	place, roles := h.U64(144)*sector, h.U32(220)
	if !ok || h.U32(4) != 1 || !header.Within(h.U32(92), 1, roles) || roles > 1920 || place == 4096 && at == 0 {
		return format.Object{}
	}
	all, _ := header.LE(in, at, 256+2*roles)
	sum := -h.U32(216)
	for i := int64(0); i < int64(len(all.Bytes)); i += 4 {
		sum += all.Uint(i, min(4, int64(len(all.Bytes))-i))
	}
	fault := header.If(uint32(sum+sum>>32) != h.Sum(216), header.BadChecksum)
	version, length := "version 1.0 trailer", int64(superblockSize)
	if place == at {
		version, length = fmt.Sprintf("version 1.%d", 1+at/4096), header.Product(h.U64(128)+h.U64(136), sector)
	}
	return header.Judge(in, length, fault, version, describe(h.U32(72), h.U32(92)), h.Label(32, 32))
}
