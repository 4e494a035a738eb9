package compressed

import (
	"hash/adler32"
	"hash/crc32"
	"math/bits"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The header's checksum is checked, and the blocks are followed by their sizes.
var lzopFormat = format.Format{
	Info: format.Info{
		Name: "lzop", Group: format.Compressed, Description: "lzop stream",
		MIME: "application/x-lzop", Extensions: []string{"lzo", "tzo"},
	},
	Magics: []format.Magic{{Hex: "89 4C 5A 4F 00 0D 0A 1A 0A"}},
	Check:  checkLzop,
}

const (
	lzopPlainSums    = 0x0101
	lzopPackedSums   = 0x0202
	lzopExtra        = 0x0040
	lzopFilter       = 0x0800
	lzopHeaderCRC    = 0x1000
	longestLzopBlock = 64 << 20
)

func checkLzop(in *format.Input) format.Object {
	const fields = 9
	flags, nameAt := in.BE32(17), int64(33)
	if in.BE16(fields) < 0x0940 {
		flags, nameAt = in.BE32(14), 26
	}
	if flags&lzopFilter != 0 {
		nameAt += 4
	}
	next := nameAt + 1 + int64(in.U8(nameAt))
	header, sum := in.Bytes(fields, int(next-fields)), adler32.Checksum
	if flags&lzopHeaderCRC != 0 {
		sum = crc32.ChecksumIEEE
	}
	if header == nil || sum(header) != in.BE32(next) {
		return format.Object{}
	}
	name := format.Label(header[nameAt+1-fields:])
	if next += 4; flags&lzopExtra != 0 {
		next += 8 + int64(in.BE32(next))
	}
	var size int64
	for in.BE32(next) != 0 {
		plain, packed, sums := in.BE32(next), in.BE32(next+4), flags&lzopPlainSums
		if plain > longestLzopBlock || packed == 0 || packed > plain {
			return in.Broken(next, name)
		}
		if packed < plain {
			sums |= flags & lzopPackedSums
		}
		next, size = next+8+4*int64(bits.OnesCount32(sums))+int64(packed), size+int64(plain)
	}
	if in.Short() {
		return in.Broken(next, name)
	}
	return in.Sized(next+4, format.Join(name, unpacksTo(size)))
}
