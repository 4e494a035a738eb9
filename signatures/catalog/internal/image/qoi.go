package image

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

var qoiFormat = format.Format{
	Info: format.Info{
		Name: "qoi", Group: format.Image, Description: "Quite OK Image",
		MIME: "image/qoi", Extensions: []string{"qoi"},
	},
	Magics: []format.Magic{{Hex: "71 6F 69 66 00 00 ?? ?? 00 00 ?? ?? (03|04) (00|01)"}},
	Check:  checkQOI,
}

func checkQOI(in *format.Input) format.Object {
	const endMarker = "\x00\x00\x00\x00\x00\x00\x00\x01"
	width, height := int64(in.BE32(4)), int64(in.BE32(8))
	if !plausibleSize(width, height) {
		return format.Object{}
	}
	detail := format.Dimensions(width, height)
	end, pixels, operands, previous := int64(14), width*height, 0, -1
	in.Each(end, 5*pixels, func(piece []byte) bool {
		for _, code := range piece {
			switch {
			case operands > 0:
				operands--
			case pixels <= 0 || code < 0x40 && int(code) == previous:
				// An encoder may not name one colour twice in a row, so zeros stop the walk.
				return false
			default:
				var count int64
				count, operands = qoiOperation(code)
				pixels, previous = pixels-count, int(code)
			}
			end++
		}
		return true
	})
	if pixels != 0 || string(in.Bytes(end, len(endMarker))) != endMarker {
		return in.Broken(end, detail)
	}
	return in.Sized(end+int64(len(endMarker)), detail)
}

func qoiOperation(code byte) (pixels int64, operands int) {
	switch {
	case code >= 0xFE:
		return 1, int(code - 0xFE + 3)
	case code >= 0xC0:
		return int64(code - 0xC0 + 1), 0
	case code >= 0x80:
		return 1, 1
	}
	return 1, 0
}
