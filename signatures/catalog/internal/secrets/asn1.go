package secrets

import (
	"cmp"
	"slices"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

// The tags that keys and certificates are told apart by.
const (
	tagInteger   = 0x02
	tagBits      = 0x03
	tagOctets    = 0x04
	tagOID       = 0x06
	tagSequence  = 0x30
	tagContext   = 0xA0
	constructed  = 0x20
	deepestASN1  = 32
	longestASN1  = 1 << 28
	mostChildren = 12
)

// An element is one ASN.1 value. The zero element is none.
type element struct {
	tag                 byte
	start, content, end int64
	// open says that the length is indefinite: two zeros end the content.
	open bool
}

func (e element) size() int64 { return e.end - e.content }

// readElement reads the tag and length at off, of a value that must end by limit.
func readElement(in *format.Input, off, limit int64) element {
	h, ok := header.BE(in, off, 2)
	e := element{tag: byte(h.U8(0)), start: off, content: off + 2}
	size := h.U8(1)
	switch {
	case !ok || e.tag == 0 || e.tag&31 == 31 || size > 0x84:
		return element{}
	case size == 0x80:
		if e.open, e.end = true, limit; e.tag&constructed == 0 {
			return element{}
		}
		return e
	case size > 0x80:
		width := size - 0x80
		h, ok = header.BE(in, e.content, width)
		size, e.content = h.Uint(0, width), e.content+width
	}
	if e.end = e.content + size; !ok || e.end > limit {
		return element{}
	}
	return e
}

// children returns the first values in e, as far as they can be read.
func children(in *format.Input, e element) (list [mostChildren]element) {
	for i, at := 0, e.content; i < len(list) && at < e.end && e.tag&constructed != 0; i++ {
		if list[i] = readElement(in, at, e.end); list[i].tag == 0 {
			break
		}
		at = list[i].end
	}
	return list
}

// hasTags reports whether list starts with values of these tags.
func hasTags(list []element, tags ...byte) bool {
	return slices.EqualFunc(list[:len(tags)], tags, func(e element, tag byte) bool { return e.tag == tag })
}

// walkASN1 follows everything in e. It returns the end, or else how far it got.
func walkASN1(in *format.Input, e element, depth int) (end int64, sound bool) {
	if e.tag&constructed == 0 {
		return e.end, true
	}
	for at := e.content; ; {
		if e.open && in.Is(at, "\x00\x00") {
			return at + 2, true
		}
		if at == e.end {
			return at, !e.open
		}
		child := readElement(in, at, e.end)
		if child.tag == 0 || depth == deepestASN1 {
			return at, false
		}
		if at, sound = walkASN1(in, child, depth+1); !sound {
			return at, false
		}
	}
}

// judgeASN1 is the verdict on a value whose first fields were as expected.
func judgeASN1(in *format.Input, top element, fault string, facts ...string) format.Object {
	end, sound := walkASN1(in, top, 0)
	if !top.open {
		end = top.end
	} else if !sound {
		return in.Broken(end, format.Join(facts...))
	}
	return header.Judge(in, end, cmp.Or(header.If(!sound, "bad encoding"), fault), facts...)
}

// value returns the start of a value's content.
func value(in *format.Input, e element) []byte { return in.Peek(e.content, int(min(e.size(), 128))) }
