package compressed

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The format has no real magic and no checksum. The usual properties and
// dictionary sizes make a candidate, and unpacking decides.
var lzmaFormat = format.Format{
	Info: format.Info{
		Name: "lzma", Group: format.Compressed, Description: "LZMA stream (.lzma)",
		MIME: "application/x-lzma", Extensions: []string{"lzma", "tlz"},
	},
	Magics: []format.Magic{
		{Hex: "5D 00 00 ?? 0? FF FF FF FF FF FF FF FF 00"},
		{Hex: "5D 00 00 (01 00 | 10 00 | 20 00 | 40 00 | 80 00 | 00 01 | 00 02 | 00 04) [4] 00 00 00 00 00"},
		{Hex: "6D 00 00 80 00 [4] 00 00 00 00 00"},
	},
	Check: checkLZMA,
}

const (
	lzmaHeaderSize = 13
	// Unpacking is slow, so a stream that gives more than this has no length.
	longestLZMAOutput = 16 << 20
	freeLZMAOutput    = 64 << 10
	lzmaMostRatio     = 64
	// Noise breaks within a few dozen bytes, with a match that reaches too far.
	convincingLZMA = 256
)

func checkLZMA(in *format.Input) format.Object {
	header := in.Bytes(0, lzmaHeaderSize+8)
	if header == nil {
		return format.Object{}
	}
	dictionary, size := binary.LittleEndian.Uint32(header[1:]), int64(binary.LittleEndian.Uint64(header[5:]))
	// Tables of small numbers look like a header, and their zeros decode as zeros.
	if bits.OnesCount32(dictionary) > 2 || dictionary == 0 || size == 0 || bytes.Count(header[lzmaHeaderSize:], []byte{0}) > 4 {
		return format.Object{}
	}
	d := newLZMADecoder()
	defer d.release()
	d.reset(header[0])
	d.open(in.Stretch(0, lzmaHeaderSize, unbounded))
	stop := unpackLZMA(d, size)
	end, unpacked := d.source.Offset(), int64(len(d.plain))
	in.Spend(min(unpacked, 4*end))
	switch {
	case stop == lzmaEndMark && (size < 0 || size == unpacked && end >= 64):
		return in.Sized(end, unpacksTo(unpacked))
	case stop == lzmaFilled && end >= 64 && size < 0:
		return format.Object{Status: format.Valid}
	case stop == lzmaFilled && end >= 64:
		return format.Object{Status: format.Valid, Detail: unpacksTo(size)}
	case end >= convincingLZMA:
		return d.source.Broken(end, "")
	}
	return format.Object{}
}

// unpackLZMA gives lzmaEndMark for a whole stream, with or without a mark, and
// lzmaFilled for one that it left unfinished. size is negative when unknown.
func unpackLZMA(d *lzmaDecoder, size int64) lzmaStop {
	for {
		goal, n := min(longestLZMAOutput, freeLZMAOutput+lzmaMostRatio*d.source.Offset()), int64(len(d.plain))
		switch {
		case n == size && (d.drained() || d.decode(len(d.plain)+1) == lzmaEndMark):
			return lzmaEndMark
		case size >= 0 && n >= size:
			return lzmaBroke
		case n >= goal:
			return lzmaFilled
		case size >= 0:
			goal = min(goal, size)
		}
		if stop := d.decode(int(goal)); stop != lzmaFilled {
			return stop
		}
	}
}
