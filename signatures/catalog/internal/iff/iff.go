// Package iff walks the chunks of IFF files and of RIFF, their little-endian kin.
package iff

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

const (
	// HeaderSize is that of a chunk's name and size.
	HeaderSize = 8
	// FirstChunk is the offset of the first chunk within a form or list.
	FirstChunk = 12
)

// A Chunk is a named stretch of Size bytes at offset Data.
type Chunk struct {
	name       [4]byte
	Data, Size int64
}

// Is reports whether the chunk has this name.
func (c Chunk) Is(name string) bool { return string(c.name[:]) == name }

// End returns the offset after the chunk's data.
func (c Chunk) End() int64 { return c.Data + c.Size }

// Read returns the chunk at off, if its header is there and its name is text.
func Read(in *format.Input, order binary.ByteOrder, off int64) (Chunk, bool) {
	header := in.Bytes(off, HeaderSize)
	if header == nil || !IsName(header[:4]) {
		return Chunk{}, false
	}
	return Chunk{name: [4]byte(header), Data: off + HeaderSize, Size: int64(order.Uint32(header[4:]))}, true
}

// IsName reports whether b is printable ASCII.
func IsName(b []byte) bool {
	for _, c := range b {
		if c < ' ' || c > '~' {
			return false
		}
	}
	return true
}

// Walk visits the chunks from off to end until visit returns false, and returns
// how far they held: end when they fill the stretch.
func Walk(in *format.Input, order binary.ByteOrder, off, end int64, visit func(Chunk) bool) int64 {
	for end-off >= HeaderSize {
		c, ok := Read(in, order, off)
		if !ok || c.Is("RIFF") || c.Is("RIFX") || c.Is("FORM") || c.End() > end || !visit(c) {
			return off
		}
		off = c.next(in)
	}
	return end
}

// next returns where the following chunk starts. Chunks are padded to an even
// size, but some writers forget.
func (c Chunk) next(in *format.Input) int64 {
	if c.Size%2 == 1 && !startsUnpadded(in, c.End()) {
		return c.End() + 1
	}
	return c.End()
}

// Rest returns how far the chunks after c hold on their way to end.
func Rest(in *format.Input, order binary.ByteOrder, c Chunk, end int64) int64 {
	count := 0
	return Walk(in, order, c.next(in), end, func(Chunk) bool {
		count++
		return count < mostChunks
	})
}

func startsUnpadded(in *format.Input, off int64) bool {
	b := in.Peek(off, 5)
	return len(b) == 5 && b[0] != ' ' && IsName(b[:4]) && !IsName(b[4:])
}

// mostChunks is far above what a file holds outside its lists of frames.
const mostChunks = 1 << 16

// Form walks the chunks of the form at offset 0. It returns the length that the
// form declares, and how far the chunks held.
func Form(in *format.Input, order binary.ByteOrder, visit func(Chunk)) (length, sound int64) {
	form, _ := Read(in, order, 0)
	count := 0
	return form.End(), Walk(in, order, FirstChunk, form.End(), func(c Chunk) bool {
		visit(c)
		count++
		return count < mostChunks
	})
}
