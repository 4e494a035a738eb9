package image

import (
	"math"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var exrFormat = format.Format{
	Info: format.Info{
		Name: "exr", Group: format.Image, Description: "OpenEXR image",
		MIME: "image/x-exr", Extensions: []string{"exr"},
	},
	Magics: []format.Magic{{Hex: "76 2F 31 01 02 (0?|1?) 00 00"}},
	Check:  checkEXR,
}

const mostEXRAttributes = 1024

func checkEXR(in *format.Input) format.Object {
	const tiled, deep, multipart = 0x02, 0x08, 0x10
	flags := in.U8(5)
	table, detail := readEXRHeader(in, 8)
	if detail == "" {
		return format.Object{}
	}
	if flags&(deep|multipart) != 0 {
		return format.Object{Status: format.Valid, Detail: detail}
	}
	// The table of chunks ends where the first chunk starts.
	off, first, last := table, int64(math.MaxInt64), int64(0)
	for ; off < first; off += 8 {
		chunk := int64(in.LE64(off))
		if chunk < off+8 || chunk > 1<<40 {
			return in.Broken(off, detail)
		}
		first, last = min(first, chunk), max(last, chunk)
	}
	size := last + 4
	if flags&tiled != 0 {
		size = last + 16
	}
	end := size + 4 + int64(in.LE32(size))
	if in.Short() || end == size+4 {
		return in.Broken(last, detail)
	}
	return in.Sized(end, detail)
}

// readEXRHeader returns the end of the attributes, and no size if they give none.
func readEXRHeader(in *format.Input, off int64) (end int64, size string) {
	for range mostEXRAttributes {
		if in.U8(off) == 0 {
			return off + 1, size
		}
		nameEnd := in.Index(off, 256, "\x00")
		typeEnd := in.Index(nameEnd+1, 256, "\x00")
		if nameEnd < 0 || typeEnd < 0 || !iff.IsName(in.Peek(off, int(nameEnd-off))) {
			break
		}
		value := typeEnd + 5
		if in.Is(off, "dataWindow\x00box2i\x00") {
			side := func(at int64) int64 { return int64(int32(in.LE32(at+8))) - int64(int32(in.LE32(at))) + 1 }
			if width, height := side(value), side(value+4); plausibleSize(width, height) {
				size = format.Dimensions(width, height)
			}
		}
		next := value + int64(in.LE32(typeEnd+1))
		if in.Restarts(off, next-off) {
			break
		}
		off = next
	}
	return off, size
}
