package image

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var ilbmFormat = format.Format{
	Info: format.Info{
		Name: "ilbm", Group: format.Image, Description: "Amiga IFF bitmap",
		MIME: "image/x-ilbm", Extensions: []string{"iff", "ilbm", "lbm"},
	},
	Magics: []format.Magic{{Hex: "46 4F 52 4D [4] (49 4C 42 4D | 50 42 4D 20)"}},
	Check:  checkILBM,
}

func checkILBM(in *format.Input) format.Object {
	var detail string
	length, sound := iff.Form(in, binary.BigEndian, func(c iff.Chunk) {
		if c.Is("BMHD") && c.Size == 20 {
			detail = format.Dimensions(in.BE16(c.Data), in.BE16(c.Data+2))
		}
	})
	if detail == "" {
		return format.Object{}
	}
	return in.Declared(length, sound, detail)
}
