package compressed

import (
	"slices"
	"sync"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The libraries' decoders take tens of microseconds to set up, which a run of
// headers multiplies. This one is pooled, and keeps all of its output, so it
// needs no window.

// odds is how far the chance of a zero bit is from even, in 2048ths.
type odds int16

// lzmaLengths has two choices, then a tree for each position's short and
// middling lengths, and one for the long.
type lzmaLengths struct {
	choices       [2]odds
	short, middle [16][8]odds
	long          [256]odds
}

type lzmaModel struct {
	match, longRepeat [12][16]odds
	repeat            [12][4]odds
	slots             [4][64]odds
	near              [128]odds
	aligned           [16]odds
	fresh, repeated   lzmaLengths
	literals          [16][3][256]odds

	state int
	// distances are the last four, less one.
	distances [4]uint32
}

// An lzmaDecoder reads source, and adds to plain.
type lzmaDecoder struct {
	lzmaModel
	properties  byte
	source      format.Stretch
	width, code uint32
	starved     bool
	plain       []byte
}

var lzmaDecoders = sync.Pool{New: func() any { return new(lzmaDecoder) }}

func newLZMADecoder() *lzmaDecoder {
	d := lzmaDecoders.Get().(*lzmaDecoder)
	d.plain = d.plain[:0]
	return d
}

func (d *lzmaDecoder) release() {
	d.source = format.Stretch{}
	lzmaDecoders.Put(d)
}

// reset forgets the model, and reports whether properties are within what it holds.
func (d *lzmaDecoder) reset(properties byte) bool {
	d.lzmaModel, d.properties = lzmaModel{}, properties
	return properties%9+properties/9%5 <= 4 && properties/45 <= 4
}

func (d *lzmaDecoder) open(source format.Stretch) {
	d.source, d.starved = source, false
	for range 5 {
		d.shift()
	}
	d.width = 1<<32 - 1
}

func (d *lzmaDecoder) shift() {
	b, ok := d.source.Byte()
	d.width, d.code, d.starved = d.width<<8, d.code<<8|uint32(b), !ok
}

func (d *lzmaDecoder) bit(o *odds) (bit int) {
	if split := d.width >> 11 * uint32(1024+*o); d.code < split {
		d.width, *o = split, *o+(1024-*o)>>5
	} else {
		d.width, d.code, *o, bit = d.width-split, d.code-split, *o-(1024+*o)>>5, 1
	}
	if d.width < 1<<24 {
		d.shift()
	}
	return bit
}

// number goes on down a tree from node to a leaf.
func (d *lzmaDecoder) number(tree []odds, node int) int {
	for node < len(tree) {
		node += node + d.bit(&tree[node])
	}
	return node - len(tree)
}

func (d *lzmaDecoder) length(l *lzmaLengths, position int) int {
	if d.bit(&l.choices[0]) == 0 {
		return 2 + d.number(l.short[position][:], 1)
	}
	if d.bit(&l.choices[1]) == 0 {
		return 10 + d.number(l.middle[position][:], 1)
	}
	return 18 + d.number(l.long[:], 1)
}

func (d *lzmaDecoder) distance(length int) uint32 {
	slot := uint32(d.number(d.slots[min(length-2, 3)][:], 1))
	if slot < 4 {
		return slot
	}
	extra := slot/2 - 1
	distance, tree := (2+slot%2)<<extra, d.aligned[:]
	if slot < 14 {
		tree = d.near[distance-slot:]
	}
	// The high bits of a far distance have even odds.
	for ; slot >= 14 && extra > 4; extra-- {
		if d.width /= 2; d.code >= d.width {
			d.code, distance = d.code-d.width, distance+1<<(extra-1)
		}
		if d.width < 1<<24 {
			d.shift()
		}
	}
	for i, node := uint32(0), 1; i < extra; i++ {
		bit := d.bit(&tree[node])
		node, distance = 2*node+bit, distance+uint32(bit)<<i
	}
	return distance
}

// lzmaAfterMatch is the first of the states that follow a match.
const lzmaAfterMatch = 7

func (d *lzmaDecoder) literal() {
	n, contextBits, previous := len(d.plain), d.properties%9, byte(0)
	if n > 0 {
		previous = d.plain[n-1]
	}
	trees, node := &d.literals[n&(1<<(d.properties/9%5)-1)<<contextBits|int(previous>>(8-contextBits))], 1
	if d.state >= lzmaAfterMatch {
		// While it agrees with the byte that the match would have gone on with, that byte is context.
		for guess := 256 | int(d.plain[n-1-int(d.distances[0])]); node < 256 && node == guess>>8; guess *= 2 {
			node += node + d.bit(&trees[1+guess>>7&1][node])
		}
	}
	d.plain, d.state = append(d.plain, byte(d.number(trees[0][:], node))), int("\x00\x00\x00\x00\x01\x02\x03\x04\x05\x06\x04\x05"[d.state])
}

// matchLength leaves the match's distance first in distances.
func (d *lzmaDecoder) matchLength(position int) (length int) {
	choices, which := &d.repeat[d.state], 0
	for which < len(choices) && d.bit(&choices[which]) == 1 {
		which++
	}
	var next [2]int
	switch {
	case which == 0:
		length, next = d.length(&d.fresh, position), [2]int{7, 10}
		d.distances[3], which = d.distance(length), 4
	case which == 1 && d.bit(&d.longRepeat[d.state][position]) == 0:
		length, next = 1, [2]int{9, 11}
	default:
		length, next = d.length(&d.repeated, position), [2]int{8, 11}
	}
	for i := which - 1; i > 0; i-- {
		d.distances[i], d.distances[i-1] = d.distances[i-1], d.distances[i]
	}
	d.state = next[d.state/lzmaAfterMatch]
	return length
}

// An lzmaStop is why decoding stopped.
type lzmaStop int

const (
	lzmaBroke lzmaStop = iota
	lzmaFilled
	lzmaEndMark
)

// decode goes on until plain has at least size bytes.
func (d *lzmaDecoder) decode(size int) lzmaStop {
	for positions := 1<<(d.properties/45) - 1; len(d.plain) < size && !d.starved; {
		n := len(d.plain)
		if d.bit(&d.match[d.state][n&positions]) == 0 {
			d.literal()
			continue
		}
		length := d.matchLength(n & positions)
		if d.distances[0] == 1<<32-1 && d.drained() {
			return lzmaEndMark
		}
		if int64(d.distances[0]) >= int64(n) {
			return lzmaBroke
		}
		d.plain = slices.Grow(d.plain, length)[:n+length]
		for from := n - 1 - int(d.distances[0]); n < len(d.plain); {
			n += copy(d.plain[n:], d.plain[from:n])
		}
	}
	if d.starved {
		return lzmaBroke
	}
	return lzmaFilled
}

// drained reports whether the range coder is as an encoder leaves it at the end.
func (d *lzmaDecoder) drained() bool { return d.code == 0 && !d.starved }
