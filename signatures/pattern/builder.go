package pattern

import (
	"bytes"
	"math/bits"
	"slices"
)

// A fixed jump up to this long becomes wildcards, so that the bytes around it
// are one element and match in one comparison.
const longestWildcardJump = 32

// A Builder puts a pattern together in the form that is quickest to search:
// neighbouring bytes, wildcards and short fixed jumps become one element. The
// zero Builder is ready to use.
type Builder struct {
	done Pattern
	// value and mask are the run of bytes that has not yet become an element.
	value, mask []byte
}

// Byte appends a byte of which only the bits in mask have to match.
func (b *Builder) Byte(value, mask byte) {
	if mask != 0xFF && b.mask == nil {
		b.mask = bytes.Repeat([]byte{0xFF}, cap(b.value))[:len(b.value)]
	}
	b.value = append(b.value, value&mask)
	if b.mask != nil {
		b.mask = append(b.mask, mask)
	}
}

// Append appends elements, and shares the alternatives in them.
func (b *Builder) Append(elements ...Element) {
	for _, e := range elements {
		switch {
		case e.Kind == Bytes:
			for i, value := range e.Value {
				b.Byte(value, e.maskAt(i))
			}
		case e.Kind == Jump && e.Min == e.Max && e.Min <= longestWildcardJump:
			for range e.Min {
				b.Byte(0, 0)
			}
		case e.Kind == Choice && len(e.Alternatives) == 1:
			b.Append(e.Alternatives[0]...)
		case e.Kind == Choice && differInOneBit(e.Alternatives):
			first, second := e.Alternatives[0][0], e.Alternatives[1][0]
			b.Byte(first.Value[0], first.maskAt(0)&^(first.Value[0]^second.Value[0]))
		default:
			b.endRun()
			b.done = append(b.done, e)
		}
	}
}

// differInOneBit reports whether a choice is of two bytes that one mask covers,
// as a letter's two cases are.
func differInOneBit(alternatives []Pattern) bool {
	isByte := func(p Pattern) bool { return len(p) == 1 && p[0].Kind == Bytes && len(p[0].Value) == 1 }
	if len(alternatives) != 2 || !isByte(alternatives[0]) || !isByte(alternatives[1]) {
		return false
	}
	first, second := alternatives[0][0], alternatives[1][0]
	return first.maskAt(0) == second.maskAt(0) && bits.OnesCount8(first.Value[0]^second.Value[0]) == 1
}

// Pattern returns what has been appended, and leaves the Builder empty.
func (b *Builder) Pattern() Pattern {
	b.endRun()
	p := b.done
	b.done = nil
	return p
}

func (b *Builder) endRun() {
	if len(b.value) == 0 {
		return
	}
	b.done = append(b.done, Element{Kind: Bytes, Value: slices.Clip(b.value), Mask: slices.Clip(b.mask)})
	b.value, b.mask = nil, nil
}

func (e Element) maskAt(i int) byte {
	if e.Mask == nil {
		return 0xFF
	}
	return e.Mask[i]
}
