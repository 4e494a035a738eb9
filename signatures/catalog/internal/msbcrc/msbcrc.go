// Package msbcrc computes the checksums that take each byte's highest bit
// first, as those of Ogg, FLAC and MPEG do. hash/crc32 has only the other order.
package msbcrc

import (
	"encoding/binary"
	"sync"
)

// A Table serves one polynomial, eight bytes at a step. A sum narrower than 32
// bits lies in the highest bits.
type Table [8][256]uint32

// The tables, built on first use.
var (
	CRC32 = sync.OnceValue(func() *Table { return newTable(0x04C11DB7) })
	CRC16 = sync.OnceValue(func() *Table { return newTable(0x8005 << 16) })
	CRC8  = sync.OnceValue(func() *Table { return newTable(0x07 << 24) })
)

func newTable(polynomial uint32) *Table {
	t := new(Table)
	for b := range 256 {
		sum := uint32(b) << 24
		for step := range t {
			for range 8 {
				sum = sum<<1 ^ polynomial*(sum>>31)
			}
			t[step][b] = sum
		}
	}
	return t
}

// Update returns sum after the bytes of b.
func (t *Table) Update(sum uint32, b []byte) uint32 {
	for ; len(b) >= 8; b = b[8:] {
		sum ^= binary.BigEndian.Uint32(b)
		sum = t[7][sum>>24] ^ t[6][byte(sum>>16)] ^ t[5][byte(sum>>8)] ^ t[4][byte(sum)] ^
			t[3][b[4]] ^ t[2][b[5]] ^ t[1][b[6]] ^ t[0][b[7]]
	}
	for _, next := range b {
		sum = sum<<8 ^ t[0][byte(sum>>24)^next]
	}
	return sum
}
