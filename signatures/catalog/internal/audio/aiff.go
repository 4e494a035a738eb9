package audio

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var aiffFormat = format.Format{
	Info: format.Info{
		Name: "aiff", Group: format.Audio, Description: "AIFF or AIFF-C sound",
		MIME: "audio/aiff", Extensions: []string{"aiff", "aif", "aifc"},
	},
	Magics: []format.Magic{{Hex: "46 4F 52 4D [4] 41 49 46 (46|43)"}},
	Check:  checkAIFF,
}

func checkAIFF(in *format.Input) format.Object {
	var detail string
	length, sound := iff.Form(in, binary.BigEndian, func(c iff.Chunk) {
		if c.Is("COMM") && c.Size >= 18 {
			// The rate is an 80-bit float.
			const bias = 16383
			rate := in.BE64(c.Data+10) >> (bias + 63 - in.BE16(c.Data+8))
			detail = format.Sound(int64(rate%highestRate), int64(in.BE16(c.Data)))
		}
	})
	if detail == "" {
		return format.Object{}
	}
	return in.Declared(length, sound, detail)
}
