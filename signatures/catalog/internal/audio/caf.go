package audio

import (
	"math"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var cafFormat = format.Format{
	Info: format.Info{
		Name: "caf", Group: format.Audio, Description: "Apple Core Audio sound",
		MIME: "audio/x-caf", Extensions: []string{"caf"},
	},
	Magics: []format.Magic{{Hex: "63 61 66 66 00 01 00 00 64 65 73 63 00 00 00 00 00 00 00 20"}},
	Check:  checkCAF,
}

func checkCAF(in *format.Input) format.Object {
	const chunkHeader, mostChunks = 12, 256
	rate, channels := math.Float64frombits(in.BE64(20)), int64(in.BE32(44))
	if !(rate >= 1 && rate <= highestRate) || channels == 0 {
		return format.Object{}
	}
	detail := format.Join(format.Sound(int64(rate), channels), format.Label(in.Peek(28, 4)))
	off, hasData := int64(8), false
	for range mostChunks {
		name, size := in.Bytes(off, 4), int64(in.BE64(off+4))
		if string(name) == "data" && size == -1 {
			return format.Object{Status: format.Valid, Detail: detail}
		}
		if name == nil || !iff.IsName(name) || size < 0 || size > 1<<40 || off > 8 && string(name) == "desc" {
			break
		}
		hasData = hasData || string(name) == "data"
		off += chunkHeader + size
	}
	if !hasData {
		return in.Broken(off, detail)
	}
	return in.Sized(off, detail)
}
