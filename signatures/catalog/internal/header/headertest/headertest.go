// Package headertest builds fixtures for the formats that have no free encoder.
package headertest

import (
	"slices"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/formattest"
)

// A Record is bytes that fields are laid into.
type Record struct {
	Bytes []byte
	big   bool
}

// LE returns a little-endian record of n zeros.
func LE(n int) Record { return Record{Bytes: make([]byte, n)} }

// BE returns a big-endian record of n zeros.
func BE(n int) Record { return Record{Bytes: make([]byte, n), big: true} }

func (r Record) numbers(off, width int, values []uint64) Record {
	for i, value := range values {
		field := r.Bytes[off+i*width:][:width]
		for j := range field {
			field[j] = byte(value >> (8 * j))
		}
		if r.big {
			slices.Reverse(field)
		}
	}
	return r
}

// U8 lays bytes from off on.
func (r Record) U8(off int, values ...uint64) Record { return r.numbers(off, 1, values) }

// U16 lays 16-bit numbers from off on.
func (r Record) U16(off int, values ...uint64) Record { return r.numbers(off, 2, values) }

// U32 lays 32-bit numbers from off on.
func (r Record) U32(off int, values ...uint64) Record { return r.numbers(off, 4, values) }

// U64 lays 64-bit numbers from off on.
func (r Record) U64(off int, values ...uint64) Record { return r.numbers(off, 8, values) }

// Sum lays a 32-bit checksum at off.
func (r Record) Sum(off int, sum uint32) Record { return r.U32(off, uint64(sum)) }

// Text lays text at off.
func (r Record) Text(off int, text string) Record {
	copy(r.Bytes[off:], text)
	return r
}

// Text16 lays ASCII text at off as UTF-16.
func (r Record) Text16(off int, text string) Record {
	for i, c := range text {
		r.U16(off+2*i, uint64(c))
	}
	return r
}

// File returns a fixture from testdata, unpacked if its name ends in .gz.
func File(t testing.TB, name string) []byte {
	t.Helper()
	if strings.HasSuffix(name, ".gz") {
		return formattest.Fixture{Gzipped: name}.Bytes(t)
	}
	return formattest.Fixture{File: name}.Bytes(t)
}

// Flip returns a copy of b with the byte at off inverted.
func Flip(b []byte, off int) []byte {
	b = slices.Clone(b)
	b[off] ^= 0xFF
	return b
}

// Expect wants the hits in data to be those listed, each as "name status".
func Expect(t *testing.T, formats []format.Format, what string, data []byte, want ...string) {
	t.Helper()
	hits := formattest.Scan(t, formats, data)
	var got []string
	for _, hit := range hits {
		got = append(got, hit.Name+" "+[...]string{"none", "valid", "truncated", "damaged"}[hit.Status])
	}
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %v, want %q", what, hits, want)
	}
}
