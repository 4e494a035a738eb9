package executable

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

var (
	le = binary.LittleEndian
	be = binary.BigEndian
)

// largest is past any real size, and small enough that sums of sizes do not overflow.
const largest = 1 << 56

// A layout reads the fields of a format that has either byte order and either width.
type layout struct {
	big, wide bool
}

func (l layout) u16(b []byte) int64 {
	if l.big {
		return int64(be.Uint16(b))
	}
	return int64(le.Uint16(b))
}

func (l layout) u32(b []byte) int64 {
	if l.big {
		return int64(be.Uint32(b))
	}
	return int64(le.Uint32(b))
}

// wordSize is the size of an address or offset.
func (l layout) wordSize() int {
	if l.wide {
		return 8
	}
	return 4
}

func (l layout) word(b []byte) int64 {
	switch {
	case !l.wide:
		return l.u32(b)
	case l.big:
		return int64(min(be.Uint64(b), largest))
	}
	return int64(min(le.Uint64(b), largest))
}

// An extent is the furthest end of the parts that a header places.
type extent int64

func (e *extent) cover(offset, size int64) {
	if size > 0 {
		*e = max(*e, extent(offset+size))
	}
}

// A cursor reads a format that has no offsets, only one field after another.
// Once it has failed, every field is zero.
type cursor struct {
	source format.Stretch
	failed bool
}

func newCursor(in *format.Input, at int64) cursor {
	return cursor{source: in.Stretch(0, at, largest)}
}

func (c *cursor) offset() int64 { return c.source.Offset() }

func (c *cursor) u8() int64 {
	if c.failed {
		return 0
	}
	b, ok := c.source.Byte()
	c.failed = !ok
	return int64(b)
}

func (c *cursor) bigEndian(size int64) (n int64) {
	for range size {
		n = n<<8 | c.u8()
	}
	return n & (largest - 1)
}

func (c *cursor) littleEndian(size int64) (n int64) {
	for i := range size {
		n |= c.u8() << (8 * i)
	}
	return n & (largest - 1)
}

// longestField is more than any one string or method of bytecode holds.
const longestField = 64 << 20

func (c *cursor) skip(n int64) {
	if c.require(n >= 0 && n <= longestField) {
		c.source.Skip(n)
	}
}

func (c *cursor) require(sound bool) bool {
	c.failed = c.failed || !sound
	return !c.failed
}

// each calls read n times, or until the cursor fails.
func (c *cursor) each(n int64, read func()) {
	for c.require(n <= longestField); n > 0 && !c.failed; n-- {
		read()
	}
}

// verdict is on an object that was read to its end or failed. One that failed
// before convincing bytes is taken for a magic among a program's constants.
func (c *cursor) verdict(in *format.Input, convincing int64, detail string) format.Object {
	switch {
	case !c.failed:
		return in.Sized(c.offset(), detail)
	case in.Available(c.offset()) < convincing:
		return format.Object{}
	}
	return c.source.Broken(c.offset(), detail)
}
