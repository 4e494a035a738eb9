package video

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var ivfFormat = format.Format{
	Info: format.Info{
		Name: "ivf", Group: format.Video, Description: "IVF video (VP8, VP9, AV1)",
		MIME: "video/x-ivf", Extensions: []string{"ivf"},
	},
	Magics: []format.Magic{{Hex: "44 4B 49 46 00 00 20 00"}},
	Check:  checkIVF,
}

func checkIVF(in *format.Input) format.Object {
	const fileHeader, frameHeader = 32, 12
	size := format.Dimensions(in.LE16(12), in.LE16(14))
	if size == "" || !iff.IsName(in.Peek(8, 4)) {
		return format.Object{}
	}
	// Writers disagree on the count in the header, so the frames' times decide.
	off, last := int64(fileHeader), uint64(0)
	for {
		b := in.Peek(off, frameHeader)
		if len(b) < frameHeader {
			break
		}
		length, time := int64(binary.LittleEndian.Uint32(b)), binary.LittleEndian.Uint64(b[4:])
		if length == 0 || length > 1<<26 || off > fileHeader && (time < last || time-last > 1<<32) {
			break
		}
		off, last = off+frameHeader+length, time
	}
	if off == fileHeader {
		return format.Object{}
	}
	return in.Sized(off, format.Join(size, format.Label(in.Peek(8, 4))))
}
