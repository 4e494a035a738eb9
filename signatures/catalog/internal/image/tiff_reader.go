package image

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// A tiffReader reads the directories of TIFF, which other formats embed.
type tiffReader struct {
	in    *format.Input
	base  int64
	order binary.ByteOrder
	// word is the size of an offset: 8 in BigTIFF, and otherwise 4.
	word int64
}

// A tiffField is count values, which take size bytes at offset data.
type tiffField struct {
	tag               uint16
	count, size, data int64
}

const (
	mostTIFFFields = 1024
	// farthestTIFFOffset keeps sums and products from overflowing.
	farthestTIFFOffset = 1 << 48
)

func newTIFFReader(in *format.Input, base int64) tiffReader {
	r := tiffReader{in: in, base: base, order: binary.BigEndian, word: 4}
	if in.Is(base, "II") {
		r.order = binary.LittleEndian
	}
	if r.number(base+2, 2) == 43 {
		r.word = 8
	}
	return r
}

func (r tiffReader) decode(b []byte) int64 {
	switch len(b) {
	case 1:
		return int64(b[0])
	case 2:
		return int64(r.order.Uint16(b))
	case 4:
		return int64(r.order.Uint32(b))
	case 8:
		return int64(min(r.order.Uint64(b), farthestTIFFOffset))
	}
	return 0
}

func (r tiffReader) number(off, size int64) int64 { return r.decode(r.in.Bytes(off, int(size))) }

func (r tiffReader) firstDirectory() int64 { return r.number(r.base+r.word, r.word) }

// value returns the field's value at index i.
func (r tiffReader) value(f tiffField, i int64) int64 {
	if i >= f.count {
		return 0
	}
	size := f.size / f.count
	return r.number(f.data+i*size, size)
}

// directory returns the fields at off, or none if they are not sound, and the
// offset of the link to the next directory.
func (r tiffReader) directory(off int64) (fields []tiffField, link int64, ok bool) {
	countSize, entrySize := int64(2), 4+2*r.word
	if r.word == 8 {
		countSize = 8
	}
	off += r.base
	count := r.number(off, countSize)
	if count == 0 || count > mostTIFFFields {
		return nil, 0, false
	}
	valueSizes := [...]int64{1: 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 16: 8, 8, 8}
	unknown := 0
	for off += countSize; count > 0; off, count = off+entrySize, count-1 {
		b := r.in.Bytes(off, int(entrySize))
		if b == nil {
			return fields, 0, false
		}
		kind := int(r.order.Uint16(b[2:]))
		if kind >= len(valueSizes) || valueSizes[kind] == 0 {
			// Readers must skip types that they do not know, but most are known.
			if unknown++; unknown > len(fields) {
				return nil, 0, false
			}
			continue
		}
		f := tiffField{tag: r.order.Uint16(b), count: r.decode(b[4 : 4+r.word]), data: off + 4 + r.word}
		if f.size = f.count * valueSizes[kind]; f.size > r.word {
			f.data = r.base + r.decode(b[4+r.word:])
		}
		fields = append(fields, f)
	}
	return fields, off, true
}
