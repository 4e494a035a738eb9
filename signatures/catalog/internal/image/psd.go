package image

import (
	"github.com/klauspost/compress/zlib"
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var psdFormat = format.Format{
	Info: format.Info{
		Name: "psd", Group: format.Image, Description: "Photoshop document",
		MIME: "image/vnd.adobe.photoshop", Extensions: []string{"psd", "psb"},
	},
	Magics: []format.Magic{{Hex: "38 42 50 53 00 (01|02) 00 00 00 00 00 00 00"}},
	Check:  checkPSD,
}

func checkPSD(in *format.Input) format.Object {
	large := in.U8(5) == 2
	channels, height, width := int64(in.BE16(12)), int64(in.BE32(14)), int64(in.BE32(18))
	depth := in.BE16(22)
	if channels < 1 || channels > 56 || !plausibleSize(width, height) ||
		depth != 1 && depth != 8 && depth != 16 && depth != 32 || in.BE16(24) > 9 {
		return format.Object{}
	}
	detail := format.Join(format.Dimensions(width, height), format.Count(channels, "channel"))
	resources := 30 + int64(in.BE32(26))
	if in.BE32(resources) > 0 && !iff.IsName(in.Bytes(resources+4, 4)) {
		return in.Broken(resources, detail)
	}
	layers := resources + 4 + int64(in.BE32(resources))
	pixels, countSize := layers+4+int64(in.BE32(layers)), int64(2)
	if large {
		pixels, countSize = layers+8+int64(in.BE64(layers)%(1<<50)), 4
	}
	compression := in.BE16(pixels)
	if in.Short() {
		return in.Broken(pixels+2, detail)
	}
	rows, rowSize := channels*height, roundUp(width*int64(depth), 8)/8
	switch compression {
	case 0:
		return in.Sized(pixels+2+rows*rowSize, detail)
	case 1:
		end := pixels + 2 + rows*countSize
		for count := pixels + 2; rows > 0; count, rows = count+countSize, rows-1 {
			size := int64(in.BE16(count))
			if large {
				size = int64(in.BE32(count))
			}
			// A run covers 128 bytes at most, and at worst every byte takes two.
			if size < rowSize/64 || size == 0 || size > 2*rowSize+2 {
				return in.Broken(count, detail)
			}
			end += size
		}
		return in.Sized(end, detail)
	case 2, 3:
		if end, ok := zlibEnd(in, pixels+2, rows*rowSize); ok {
			return in.Sized(end, detail)
		}
	}
	return in.Broken(pixels, detail)
}

// zlibEnd returns the end of the stream at off, which holds at most limit bytes.
func zlibEnd(in *format.Input, off, limit int64) (end int64, ok bool) {
	packed := in.Reader(off)
	unpacked, err := zlib.NewReader(packed)
	ok = err == nil && in.Drain(unpacked, packed, limit)
	return packed.Offset(), ok
}
