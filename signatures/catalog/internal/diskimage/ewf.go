package diskimage

import (
	"fmt"
	"hash/adler32"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var ewfFormat = format.Format{
	Info: format.Info{
		Name: "ewf", Group: format.Filesystem, Description: "Expert Witness (EnCase) evidence file", MIME: "application/x-ewf",
		// Later segments count on from E01.
		Extensions: []string{"e01", "s01", "l01", "ex01", "lx01", ""},
	},
	Magics: []format.Magic{
		{Hex: "(45|4C) 56 46 09 0D 0A FF 00 01 [2] 00 00"},
		{Hex: "(45 56|4C 45) 46 32 0D 0A 81 00 02 0? 0? 00"},
	},
	Volume: true,
	Check:  checkEWF,
}

func checkEWF(in *format.Input) format.Object {
	const firstSection, sectionSize = 13, 76
	// The sections of version 2 are linked from the end of the file.
	if in.U8(3) == '2' {
		if segment := in.LE32(12); header.Within(int64(segment), 1, 1<<20) {
			return header.Sound(in, 0, fmt.Sprintf("version 2, segment %d", segment))
		}
		return format.Object{}
	}
	segment, disk := fmt.Sprintf("segment %d", in.LE16(9)), ""
	for at := int64(firstSection); ; {
		h, ok := header.LE(in, at, sectionSize)
		if !ok || adler32.Checksum(h.Field(0, 72)) != h.Sum(72) {
			if at == firstSection {
				return format.Object{}
			}
			return in.Broken(at, format.Join(segment, disk))
		}
		switch h.Label(0, 16) {
		case "done", "next":
			return header.Sound(in, at+sectionSize, segment, disk)
		case "volume", "disk", "data":
			volume, _ := header.LE(in, at+sectionSize, 24)
			disk = diskOf(header.Product(volume.U64(16), volume.U32(12)))
		}
		if h.U64(16) < at+sectionSize {
			return in.Broken(at, format.Join(segment, disk))
		}
		at = h.U64(16)
	}
}
