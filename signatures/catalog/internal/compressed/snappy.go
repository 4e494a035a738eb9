package compressed

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The stream has no end mark: it ends before the first thing that is no chunk.
var snappyFormat = format.Format{
	Info: format.Info{
		Name: "snappy", Group: format.Compressed, Description: "Snappy framed stream",
		MIME: "application/x-snappy-framed", Extensions: []string{"sz", "snappy"},
	},
	Magics: []format.Magic{{Hex: "FF 06 00 00 73 4E 61 50 70 59 (00 | 01)"}},
	Check:  checkSnappy,
}

func checkSnappy(in *format.Input) format.Object {
	const (
		compressedChunk, storedChunk = 0, 1
		longestChunk                 = 64 << 10
	)
	next, size := int64(10), int64(0)
	for {
		chunk := in.Peek(next, 12)
		if len(chunk) < 9 || chunk[0] > storedChunk {
			break
		}
		packed := int64(binary.LittleEndian.Uint32(chunk)>>8) - 4
		plain := uint64(packed)
		if chunk[0] == compressedChunk {
			var width int
			// A block opens with its size and then a literal.
			if plain, width = binary.Uvarint(chunk[8:]); width <= 0 || 8+width == len(chunk) || chunk[8+width]&3 != 0 {
				break
			}
		}
		if packed <= 0 || plain == 0 || plain > longestChunk || packed > int64(32+plain+plain/6) || packed < int64(plain/22) {
			break
		}
		next, size = next+8+packed, size+int64(plain)
	}
	if size == 0 {
		return format.Object{}
	}
	return in.Sized(next, unpacksTo(size))
}
