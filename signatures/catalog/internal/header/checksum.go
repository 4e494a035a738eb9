package header

import (
	"bytes"
	"hash/crc32"
	"sync"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

var castagnoli = sync.OnceValue(func() *crc32.Table { return crc32.MakeTable(crc32.Castagnoli) })

// CRC32C returns the Castagnoli checksum of the pieces, one after the other.
func CRC32C(pieces ...[]byte) uint32 { return update(0, castagnoli(), pieces) }

// CRC32 returns the IEEE checksum of the pieces, one after the other.
func CRC32(pieces ...[]byte) uint32 { return update(0, crc32.IEEETable, pieces) }

// BareCRC32 is the IEEE checksum from a seed, with neither inversion.
func BareCRC32(seed uint32, pieces ...[]byte) uint32 { return ^update(^seed, crc32.IEEETable, pieces) }

func update(sum uint32, table *crc32.Table, pieces [][]byte) uint32 {
	for _, piece := range pieces {
		sum = crc32.Update(sum, table, piece)
	}
	return sum
}

var blank [4]byte

// Blanked returns the record in pieces, with zeros for the 32-bit checksum at off.
func (h Header) Blanked(off int64) [][]byte {
	return [][]byte{h.Field(0, off), blank[:], h.Field(off+4, int64(len(h.Bytes))-off-4)}
}

// ByteSum adds up bytes.
func ByteSum(b []byte) (sum uint32) {
	for _, x := range b {
		sum += uint32(x)
	}
	return sum
}

// XOR32 combines the record's 32-bit numbers by exclusive or.
func (h Header) XOR32() (sum uint32) {
	for at := range int64(len(h.Bytes) / 4) {
		sum ^= h.Sum(4 * at)
	}
	return sum
}

// mostNested is how often a body may hold its own format's magic and still be
// checksummed. It keeps the work on a run of headers linear.
const mostNested = 8

// Body passes the n bytes at off to visit, for a checksum, and reports whether
// it passed them all. It gives up on a body that is cut off or full of magic.
func Body(in *format.Input, off, n int64, magic string, visit func([]byte)) bool {
	nested, needle := 0, []byte(magic)
	return in.Has(off+n) && in.Each(off, n, func(piece []byte) bool {
		visit(piece)
		nested += bytes.Count(piece, needle)
		return nested <= mostNested
	})
}

// BodyCRC32 is Body for the IEEE checksum.
func BodyCRC32(in *format.Input, off, n int64, magic string) (sum uint32, summed bool) {
	summed = Body(in, off, n, magic, func(piece []byte) { sum = crc32.Update(sum, crc32.IEEETable, piece) })
	return sum, summed
}

// Unchecked is the fact to give when Body passed over the checksum of a whole object.
func Unchecked(in *format.Input, summed bool) string {
	return If(!summed && !in.Short(), "checksum not verified")
}
