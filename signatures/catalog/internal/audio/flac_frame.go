package audio

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math/bits"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/msbcrc"
)

const longestFLACHeader = 16

// A flacFrame is a frame's header, which does not give the frame's size.
type flacFrame struct {
	headerSize     int
	samples, depth int64
	channels       int
	// side is the channel that holds a difference and so has one more bit, or -1.
	side int
}

func readFLACFrame(b []byte, depth int64) (f flacFrame, ok bool) {
	if len(b) < 6 || b[0] != 0xFF || b[1]&0xFE != 0xF8 || b[2]>>4 == 0 || b[2]&15 == 15 || b[3]>>4 > 10 || b[3]&1 != 0 {
		return f, false
	}
	f = flacFrame{depth: cmp.Or([8]int64{0, 8, 12, 0, 16, 20, 24, 32}[b[3]>>1&7], depth), channels: int(b[3]>>4) + 1, side: -1}
	if layout := b[3] >> 4; layout >= 8 {
		f.channels, f.side = 2, int(layout+1)&1
	}
	// The frame's number is coded as in UTF-8.
	at := 4 + max(1, bits.LeadingZeros8(^b[4]))
	code := b[2] >> 4
	countSize := [16]int{6: 1, 7: 2}[code]
	f.headerSize = at + countSize + [16]int{12: 1, 13: 2, 14: 2}[b[2]&15] + 1
	if f.headerSize > len(b) || msbcrc.CRC8().Update(0, b[:f.headerSize]) != 0 {
		return f, false
	}
	switch {
	case code == 1:
		f.samples = 192
	case code <= 5:
		f.samples = 144 << code
	case code == 6:
		f.samples = int64(b[at]) + 1
	case code == 7:
		f.samples = int64(binary.BigEndian.Uint16(b[at:])) + 1
	default:
		f.samples = 1 << code
	}
	return f, true
}

// longest bounds the frame: no encoder makes one twice the size of its plain samples.
func (f flacFrame) longest() int64 { return f.samples*(f.depth+1)/4*int64(f.channels) + 1024 }

// size returns the size of the frame at off, or 0 if its checksum fails.
func (f flacFrame) size(in *format.Input, off int64) int64 {
	longest := int(f.longest())
	for n := min(longest, 2048); ; n = min(longest, 4*n) {
		b := in.Peek(off, n)
		if size := f.sizeByNextHeader(b); size > 0 {
			return int64(size)
		}
		if n < longest && len(b) == n {
			continue
		}
		size, fits := f.sizeByDecoding(b)
		if !fits || msbcrc.CRC16().Update(0, b[:size]) != 0 {
			return 0
		}
		return int64(size)
	}
}

// sizeByNextHeader is the quick way: a frame ends where its checksum holds and
// another starts.
func (f flacFrame) sizeByNextHeader(b []byte) int {
	var sum uint32
	for summed, at := 0, f.headerSize; at < len(b); at++ {
		skip := bytes.Index(b[at:], b[:2])
		if skip < 0 {
			break
		}
		at += skip
		if _, ok := readFLACFrame(b[at:], f.depth); ok {
			if sum, summed = msbcrc.CRC16().Update(sum, b[summed:at]), at; sum == 0 {
				return at
			}
		}
	}
	return 0
}

// sizeByDecoding steps over every sample, as only that ends the last frame.
func (f flacFrame) sizeByDecoding(b []byte) (size int, fits bool) {
	r := bitReader{b: b, at: 8 * int64(f.headerSize)}
	for channel := range f.channels {
		depth := f.depth
		if channel == f.side {
			depth++
		}
		r.skipSubframe(f.samples, depth)
	}
	end := (r.at+7)/8 + 2
	return int(end), end <= int64(len(b))
}

// A bitReader reads ones past the end of b, which ends every unary number.
type bitReader struct {
	b  []byte
	at int64
}

func (r *bitReader) read(n int64) (value int64) {
	for end := r.at + n; r.at < end; r.at++ {
		bit := int64(1)
		if r.at/8 < int64(len(r.b)) {
			bit = int64(r.b[r.at/8] >> (7 - r.at%8) & 1)
		}
		value = value<<1 | bit
	}
	return value
}

func (r *bitReader) unary() (zeros int64) {
	for r.read(1) == 0 {
		zeros++
	}
	return zeros
}

func (r *bitReader) skipSubframe(samples, depth int64) {
	const constant, verbatim, firstFixed, firstPredicted = 0, 1, 8, 32
	kind := r.read(7)
	if r.read(1) == 1 {
		depth = max(0, depth-r.unary()-1)
	}
	switch {
	case kind == constant:
		r.at += depth
	case kind == verbatim:
		r.at += depth * samples
	case kind >= firstPredicted:
		order := kind - firstPredicted + 1
		r.at += order * depth
		precision := r.read(4) + 1
		r.at += 5 + order*precision
		r.skipResiduals(samples, order)
	default:
		order := max(0, kind-firstFixed)
		r.at += order * depth
		r.skipResiduals(samples, order)
	}
}

func (r *bitReader) skipResiduals(samples, order int64) {
	width := 4 + r.read(2)
	partitions := int64(1) << r.read(4)
	for count := samples/partitions - order; partitions > 0 && r.at < 8*int64(len(r.b)); partitions-- {
		if parameter := r.read(width); parameter == 1<<width-1 {
			size := r.read(5)
			r.at += max(0, count) * size
		} else {
			for range count {
				r.unary()
				r.at += parameter
			}
		}
		count, order = count+order, 0
	}
}
