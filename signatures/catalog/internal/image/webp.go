package image

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var webpFormat = format.Format{
	Info: format.Info{
		Name: "webp", Group: format.Image, Description: "WebP image",
		MIME: "image/webp", Extensions: []string{"webp"},
	},
	Magics: []format.Magic{{Hex: "52 49 46 46 [4] 57 45 42 50 56 50 38 (20|4C|58)"}},
	Check:  checkWebP,
}

func checkWebP(in *format.Input) format.Object {
	const data = 20
	var detail string
	switch {
	case in.Is(12, "VP8 ") && in.Is(data+3, "\x9D\x01\x2A"):
		detail = format.Dimensions(in.LE16(data+6)&0x3FFF, in.LE16(data+8)&0x3FFF)
	case in.Is(12, "VP8L") && in.U8(data) == 0x2F:
		size := in.LE32(data + 1)
		detail = format.Join(format.Dimensions(size&0x3FFF+1, size>>14&0x3FFF+1), "lossless")
	case in.Is(12, "VP8X") && in.LE32(16) == 10:
		detail = format.Dimensions(in.LE32(data+3)>>8+1, in.LE32(data+6)>>8+1)
		if in.U8(data)&2 != 0 {
			detail = format.Join(detail, "animated")
		}
	default:
		return format.Object{}
	}
	length, sound := iff.Form(in, binary.LittleEndian, func(iff.Chunk) {})
	if length <= data {
		return format.Object{}
	}
	return in.Declared(length, sound, detail)
}
