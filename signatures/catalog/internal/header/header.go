// Package header reads the fixed-layout records that disks, databases and
// firmware are made of, and does the arithmetic and checksums that they share.
package header

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// Huge is more than any real size or offset. Numbers and products stop at it,
// so that adding a few of them cannot overflow.
const Huge = 1 << 58

// A Header is a record in one byte order. A field that lies outside it reads as
// zero, so offsets from the data are safe to use.
type Header struct {
	Bytes []byte
	Big   bool
}

// Read returns the n bytes at off, and whether they are all there.
func Read(in *format.Input, off, n int64, big bool) (Header, bool) {
	if n <= 0 || n > format.MaxPeek {
		return Header{}, false
	}
	b := in.Bytes(off, int(n))
	return Header{Bytes: b, Big: big}, b != nil
}

// LE is Read for a little-endian record.
func LE(in *format.Input, off, n int64) (Header, bool) { return Read(in, off, n, false) }

// BE is Read for a big-endian record.
func BE(in *format.Input, off, n int64) (Header, bool) { return Read(in, off, n, true) }

// Field returns the n bytes at off, or nil.
func (h Header) Field(off, n int64) []byte {
	if size := int64(len(h.Bytes)); off < 0 || n < 0 || off > size || n > size-off {
		return nil
	}
	return h.Bytes[off : off+n]
}

// Sub returns the record of n bytes at off.
func (h Header) Sub(off, n int64) Header { return Header{Bytes: h.Field(off, n), Big: h.Big} }

// Raw returns all the bits of the number of n bytes at off.
func (h Header) Raw(off, n int64) (value uint64) {
	for i, b := range h.Field(off, n) {
		if h.Big {
			value = value<<8 | uint64(b)
		} else {
			value |= uint64(b) << (8 * i)
		}
	}
	return value
}

// Uint returns the number of n bytes at off, or Huge if that is less.
func (h Header) Uint(off, n int64) int64 { return int64(min(h.Raw(off, n), Huge)) }

// U8 returns the byte at off.
func (h Header) U8(off int64) int64 { return int64(h.Raw(off, 1)) }

// U16 returns the 16-bit number at off.
func (h Header) U16(off int64) int64 { return int64(h.Raw(off, 2)) }

// U32 returns the 32-bit number at off.
func (h Header) U32(off int64) int64 { return int64(h.Raw(off, 4)) }

// U64 returns the 64-bit number at off, or Huge if that is less.
func (h Header) U64(off int64) int64 { return h.Uint(off, 8) }

// Sum returns the 32-bit checksum stored at off.
func (h Header) Sum(off int64) uint32 { return uint32(h.Raw(off, 4)) }

// Is reports whether text lies at off.
func (h Header) Is(off int64, text string) bool {
	return string(h.Field(off, int64(len(text)))) == text
}

// Zero reports whether the n bytes at off are all zero.
func (h Header) Zero(off, n int64) bool {
	return !slices.ContainsFunc(h.Field(off, n), func(b byte) bool { return b != 0 })
}

// Text reports whether the n bytes at off are printable ASCII up to their first NUL.
func (h Header) Text(off, n int64) bool {
	text, _, _ := bytes.Cut(h.Field(off, n), []byte{0})
	return !slices.ContainsFunc(text, func(b byte) bool { return b < ' ' || b > '~' })
}

// Label returns the text field of n bytes at off, fit for a detail.
func (h Header) Label(off, n int64) string { return format.Label(h.Field(off, n)) }

// Label16 is Label for a UTF-16 field of n bytes.
func (h Header) Label16(off, n int64) string {
	if h.Big {
		return format.Label16(h.Field(off, n), binary.BigEndian)
	}
	return format.Label16(h.Field(off, n), binary.LittleEndian)
}
