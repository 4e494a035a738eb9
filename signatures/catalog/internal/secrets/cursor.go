package secrets

import (
	"slices"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

// A cursor reads fields that follow one another. Once a field is missing or out
// of range it stays failed, so a check asks once at the end.
type cursor struct {
	in     *format.Input
	at     int64
	big    bool
	failed bool
}

func (c *cursor) skip(n int64) {
	if c.failed = c.failed || !c.in.Has(c.at+n); !c.failed {
		c.at += n
	}
}

// number reads width bytes, and fails above most.
func (c *cursor) number(width, most int64) int64 {
	if c.failed {
		return 0
	}
	h, ok := header.Read(c.in, c.at, width, c.big)
	if c.failed = !ok || h.Uint(0, width) > most; c.failed {
		return 0
	}
	c.at += width
	return h.Uint(0, width)
}

// counted passes over a length of width bytes and what it counts.
func (c *cursor) counted(width, most int64) { c.skip(c.number(width, most)) }

// name is counted for text, which must be there and have no control bytes.
func (c *cursor) name(width int64) string {
	size := c.number(width, 1024)
	text := c.in.Peek(c.at, int(size))
	c.failed = c.failed || size == 0 || slices.ContainsFunc(text, func(b byte) bool { return b < ' ' })
	if c.skip(size); c.failed {
		return ""
	}
	return format.Label(text)
}
