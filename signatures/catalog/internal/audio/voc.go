package audio

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

var vocFormat = format.Format{
	Info: format.Info{
		Name: "voc", Group: format.Audio, Description: "Creative Voice sound",
		MIME: "audio/x-voc", Extensions: []string{"voc"},
	},
	// "Creative Voice File", an end-of-text mark and the header's size.
	Magics: []format.Magic{{Hex: "43 72 65 61 74 69 76 65 20 56 6F 69 63 65 20 46 69 6C 65 1A 1A 00"}},
	Check:  checkVOC,
}

func checkVOC(in *format.Input) format.Object {
	const headerSize, highestBlock = 26, 9
	// SoX gives its one block of 16-bit sound a size that is this much too small.
	const soxShortfall = 8
	if in.LE16(24) != ^in.LE16(22)+0x1234 {
		return format.Object{}
	}
	for off := int64(headerSize); ; off += 4 + int64(in.LE32(off)>>8) {
		kind := in.U8(off)
		switch {
		case kind == 0 && off == headerSize:
			return format.Object{}
		case kind > highestBlock && in.U8(headerSize) == highestBlock && in.Is(off+soxShortfall, "\x00"):
			return in.Sized(off+soxShortfall+1, "")
		case kind > highestBlock || in.Short():
			return in.Broken(off, "")
		case kind == 0:
			return in.Sized(off+1, "")
		}
	}
}
