package video

import (
	"fmt"
	"io"

	"github.com/klauspost/compress/zlib"
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

var swfFormat = format.Format{
	Info: format.Info{
		Name: "swf", Group: format.Video, Description: "Flash animation",
		MIME: "application/x-shockwave-flash", Extensions: []string{"swf"},
	},
	Magics: []format.Magic{
		{Hex: "46 57 53 (0?|1?|2?|3?) [3] 0? (?0|?8) 00"},
		{Hex: "43 57 53 (0?|1?|2?|3?) [3] 0? (78|68|58|48)"},
		{Hex: "5A 57 53 (0?|1?|2?|3?) [3] 0? [3] 0? 5D 00 00"},
	},
	Check: checkSWF,
}

const swfHeader = 8

func checkSWF(in *format.Input) format.Object {
	version, size := in.U8(3), int64(in.LE32(4))
	if version == 0 || size < 16 {
		return format.Object{}
	}
	detail := fmt.Sprintf("version %d", version)
	switch in.U8(0) {
	case 'C':
		return checkDeflatedSWF(in, size, format.Join(detail, "zlib"))
	case 'Z':
		// An LZMA stream starts with a zero, after five bytes of properties.
		if packed := int64(in.LE32(8)); version >= 13 && packed > 0 && packed < size+1024 && in.U8(17) == 0 {
			return in.Sized(17+packed, format.Join(detail, "LZMA"))
		}
		return format.Object{}
	}
	const showFrame, highestTag, longTag, fewestTags = 1, 100, 0x3F, 4
	// The stage's rectangle, the frame rate and the frame count come first.
	off, tags := swfHeader+(5+4*int64(in.U8(swfHeader)>>3)+7)/8+4, 0
	for ; off < size; tags++ {
		header := in.LE16(off)
		code, length := header>>6, int64(header&longTag)
		if off += 2; length == longTag {
			off, length = off+4, int64(in.LE32(off))
		}
		if code == 0 && off == size && tags > 0 && !in.Short() {
			return in.Sized(size, detail)
		}
		if code == 0 || code > highestTag && code < 253 || off+length > size || code == showFrame && length > 0 {
			break
		}
		off += length
	}
	if tags < fewestTags && !(tags > 0 && in.Short()) {
		return format.Object{}
	}
	return in.Declared(size, min(off, size-1), detail)
}

func checkDeflatedSWF(in *format.Input, size int64, detail string) format.Object {
	packed := in.Reader(swfHeader)
	unpacked, err := zlib.NewReader(boundedReader{packed, size + size/8 + 64})
	if err != nil {
		return format.Object{}
	}
	// The stage starts at the origin, so its rectangle opens with zeros.
	var stage [2]byte
	if _, err := io.ReadFull(unpacked, stage[:]); err != nil || stage[0]&7 != 0 || stage[1] != 0 {
		return format.Object{}
	}
	if !in.Drain(unpacked, packed, size) {
		return in.Broken(packed.Offset(), detail)
	}
	return in.Sized(packed.Offset(), detail)
}

// A boundedReader stops a decompressor that runs on into other data.
type boundedReader struct {
	*format.Reader
	end int64
}

func (r boundedReader) ReadByte() (byte, error) {
	if r.Offset() >= r.end {
		return 0, io.EOF
	}
	return r.Reader.ReadByte()
}
