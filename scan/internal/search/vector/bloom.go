package vector

import (
	"encoding/binary"
	"math/bits"
)

// A Shape says which of the eight bytes at an offset a Bloom filter hashes.
type Shape struct {
	// Mask has the bits that count, as a little-endian word.
	Mask uint64
	// Stride is 1, 2 or 4: the filter reads its table once for so many offsets.
	// Above 1, Mask must be one byte value repeated at least Stride times.
	Stride int
}

// Width is the number of bytes that the shape spans.
func (s Shape) Width() int { return (bits.Len64(s.Mask) + 7) / 8 }

// A Bloom is the Filter for thousands of windows of one Shape.
//
// Stride neighbouring windows have some bytes in common, their anchor. Its hash
// picks one word of the table for all of them, and the hash of each whole
// window picks three bits of that word. So one table read tests every byte of
// up to four windows. In return a window is stored under each of its anchors.
//
// It skips runs of one byte, so no window may match in one.
type Bloom struct {
	table      []uint32
	low, high  uint32 // the halves of the shape's mask
	anchorMask uint32
	shift      uint32
	stride     int
	level      Level
}

const (
	anchorMultiplier = 0x9E3779B1
	windowMultiplier = 0x85EBCA6B

	bloomOverhang = 8
)

// NewBloom returns an empty filter with room for so many windows.
func NewBloom(level Level, shape Shape, windows int) *Bloom {
	size := min(max(bits.Len(uint(windows*shape.Stride))+Tune[0], 12), Tune[1])
	return &Bloom{
		table:      make([]uint32, 1<<size),
		low:        uint32(shape.Mask),
		high:       uint32(shape.Mask >> 32),
		anchorMask: uint32(shape.Mask >> (8 * (shape.Stride - 1))),
		shift:      uint32(32 - size),
		stride:     shape.Stride,
		level:      level,
	}
}

var Tune = [8]int{0, 18, 16}

// Add lets a window pass. It is a little-endian word.
func (b *Bloom) Add(window uint64) {
	folded := b.fold(window)
	if b.stride == 1 {
		*b.word(folded) |= windowBits(folded)
		return
	}
	for at := range b.stride {
		*b.word(uint32(window>>(8*at)) & b.anchorMask) |= windowBits(folded)
	}
}

func (b *Bloom) fold(window uint64) uint32 { return uint32(window)&b.low ^ uint32(window>>32)&b.high }

func (b *Bloom) word(anchor uint32) *uint32 { return &b.table[anchor*anchorMultiplier>>(b.shift&31)] }

func windowBits(folded uint32) uint32 {
	hash := folded * windowMultiplier
	return 1<<(hash>>27) | 1<<(hash>>22&31) | 1<<(hash>>17&31)
}

// Scan implements Filter.
func (b *Bloom) Scan(data []byte, n int, out *Buffer) (int, []uint32) {
	blocks := wholeBlocks(data, n, bloomOverhang)
	if blocks == 0 {
		return passAll(n, out)
	}
	done, found := b.kernel(data, blocks, out)
	return done, out[:found]
}

type bloomBlock [blockSize + bloomOverhang]byte

func (b *Bloom) portable(data []byte, blocks int, out *Buffer) (done, found int) {
	for ; done < blocks*blockSize && found < Batch; done += blockSize {
		block := (*bloomBlock)(data[done:])
		if block.isRun() {
			continue
		}
		for passed := b.testBlock(block); passed != 0; passed &= passed - 1 {
			out[found] = uint32(done + bits.TrailingZeros64(passed))
			found++
		}
	}
	return done, found
}

func (b *bloomBlock) isRun() bool {
	return b[0] == b[1] && b[0] == b[blockSize] && string(b[:len(b)-1]) == string(b[1:])
}

// testBlock returns a bit for each offset that passes.
func (b *Bloom) testBlock(block *bloomBlock) (passed uint64) {
	for i := range blockSize {
		folded := b.fold(binary.LittleEndian.Uint64(block[i:]))
		anchor := folded
		if b.stride > 1 {
			anchor = binary.LittleEndian.Uint32(block[i|(b.stride-1):]) & b.anchorMask
		}
		if want := windowBits(folded); *b.word(anchor)&want == want {
			passed |= 1 << i
		}
	}
	return passed
}
