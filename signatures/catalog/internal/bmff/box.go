// Package bmff walks the boxes of ISO base media files: MP4, QuickTime, HEIF,
// and the formats that borrow their layout.
package bmff

import (
	"encoding/binary"
	"iter"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

const (
	// largestBox keeps sums of sizes from overflowing.
	largestBox = 1 << 50
	// mostChildren is far above the boxes that one box holds.
	mostChildren = 4096
)

// A Box has its content from Data to End.
type Box struct {
	Type      [4]byte
	Data, End int64
	// Open says that the box runs to the end of its file, so End is not known.
	Open bool
}

// Is reports whether the box is of one of these types.
func (b Box) Is(types ...string) bool {
	for _, name := range types {
		if string(b.Type[:]) == name {
			return true
		}
	}
	return false
}

// Read returns the box at off, if its header is there and its size is possible.
func Read(in *format.Input, off int64) (Box, bool) {
	header := in.Bytes(off, 8)
	if header == nil {
		return Box{}, false
	}
	box := Box{Type: [4]byte(header[4:]), Data: off + 8}
	size := uint64(binary.BigEndian.Uint32(header))
	switch size {
	case 0:
		box.End, box.Open = box.Data, true
		return box, true
	case 1:
		size = in.BE64(box.Data)
		box.Data += 8
	}
	box.End = off + int64(size)
	return box, size < largestBox && box.End >= box.Data
}

// Children yields the boxes within b.
func (b Box) Children(in *format.Input) iter.Seq[Box] {
	return func(yield func(Box) bool) {
		for off, n := b.Data, 0; off+8 <= b.End && n < mostChildren; n++ {
			child, ok := Read(in, off)
			if !ok || child.Open || child.End > b.End || child.Is("ftyp", "moov") || !yield(child) {
				return
			}
			off = child.End
		}
	}
}

// Find follows a path of types down from b. It returns the zero Box for none.
func (b Box) Find(in *format.Input, path ...string) Box {
	if len(path) == 0 {
		return b
	}
	for child := range b.Children(in) {
		if child.Is(path[0]) {
			return child.Find(in, path[1:]...)
		}
	}
	return Box{}
}

// Found reports whether b is a box and not the zero Box.
func (b Box) Found() bool { return b.Data > 0 }
