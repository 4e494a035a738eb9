package image

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var aniFormat = format.Format{
	Info: format.Info{
		Name: "ani", Group: format.Image, Description: "Windows animated cursor",
		MIME: "application/x-navi-animation", Extensions: []string{"ani"},
	},
	Magics: []format.Magic{{Hex: "52 49 46 46 [4] 41 43 4F 4E"}},
	Check:  checkANI,
}

func checkANI(in *format.Input) format.Object {
	var detail string
	length, sound := iff.Form(in, binary.LittleEndian, func(c iff.Chunk) {
		if c.Is("anih") && c.Size >= 36 {
			detail = format.Count(in.LE32(c.Data+4), "frame")
		}
	})
	if detail == "" {
		return format.Object{}
	}
	// Many editors count the form's own header in its size.
	if sound == length-iff.HeaderSize {
		length = sound
	}
	return in.Declared(length, sound, detail)
}
