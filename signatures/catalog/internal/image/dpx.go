package image

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

var dpxFormat = format.Format{
	Info: format.Info{
		Name: "dpx", Group: format.Image, Description: "DPX film frame",
		MIME: "image/x-dpx", Extensions: []string{"dpx"},
	},
	Magics: []format.Magic{{Hex: "53 44 50 58 [4] (56|76) 3? 2E 3?"}, {Hex: "58 50 44 53 [4] (56|76) 3? 2E 3?"}},
	Check:  checkDPX,
}

func checkDPX(in *format.Input) format.Object {
	number := in.BE32
	if in.Is(0, "XPDS") {
		number = in.LE32
	}
	pixels, length := int64(number(4)), int64(number(16))
	width, height := int64(number(772)), int64(number(776))
	if pixels < 1408 || length <= pixels || !plausibleSize(width, height) {
		return format.Object{}
	}
	return in.Sized(length, format.Dimensions(width, height))
}
