package vector

import (
	"encoding/binary"
	"math"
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

	// The table is 16 KiB to 1 MiB, to stay in the second-level cache.
	minTableBits, maxTableBits = 12, 18
)

// NewBloom returns an empty filter with room for so many windows.
func NewBloom(level Level, shape Shape, windows int) *Bloom {
	// With 10,000 windows, a table of one word for each anchor is fastest in
	// assembly (240 ms a GiB; 330 at four). Go code gains from empty words.
	size := bits.Len(uint(windows * shape.Stride))
	if level < AVX2 {
		size += 3
	}
	size = min(max(size, minTableBits), maxTableBits)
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
	sweep := planSweep(data, n, 0, bloomOverhang)
	if sweep.blocks == 0 {
		return passAll(n, out)
	}
	done, found := b.kernel(data, sweep.blocks, out)
	return sweep.result(done, out[:found])
}

// portable first lists the offsets whose word of the table is not empty, and
// then tests their windows. Neither loop has a branch that depends on the data.
func (b *Bloom) portable(data []byte, blocks int, out *Buffer) (done, found int) {
	var live [stripSize]anchor
	for end := blocks * blockSize; done < end && found < Batch; {
		n := 0
		for strip := min(done+stripSize, end); done < strip; done += blockSize {
			block := (*bloomBlock)(data[done:])
			if block[0] != block[blockSize] || !isRun(block[:]) {
				n = b.listLive(block, uint32(done), &live, n)
			}
		}
		found = b.testWindows(data, live[:n], out, found)
	}
	return done, found
}

type bloomBlock [blockSize + bloomOverhang]byte

// An anchor is the first of the offsets that share a word of the table.
type anchor struct{ at, word uint32 }

func (b *Bloom) listLive(block *bloomBlock, base uint32, live *[stripSize]anchor, n int) int {
	table, shift := b.table, b.shift&31
	list := func(at uint, bytes uint32) {
		word := table[bytes*anchorMultiplier>>shift]
		live[uint(n)%stripSize] = anchor{base + uint32(at), word}
		n += int((uint64(word) + math.MaxUint32) >> 32)
	}
	if b.stride == 1 {
		for at := range uint(blockSize) {
			list(at, b.fold(binary.LittleEndian.Uint64(block[at:])))
		}
		return n
	}
	mask := b.anchorMask
	if b.stride == 2 {
		for at := uint(0); at < blockSize; at += 2 {
			list(at, binary.LittleEndian.Uint32(block[at+1:at+5])&mask)
		}
		return n
	}
	for at := uint(0); at < blockSize; at += 4 {
		list(at, binary.LittleEndian.Uint32(block[at+3:at+7])&mask)
	}
	return n
}

func (b *Bloom) testWindows(data []byte, live []anchor, out *Buffer, found int) int {
	mask, stride := uint64(b.low)|uint64(b.high)<<32, uint32(b.stride)
	for _, a := range live {
		for at := a.at; at < a.at+stride; at++ {
			window := binary.LittleEndian.Uint64(data[at:int(at)+8]) & mask
			hash := uint32(window^window>>32) * windowMultiplier
			out[uint(found)%uint(len(out))] = at
			found += int(a.word >> (hash >> 27) & (a.word >> (hash >> 22 & 31)) & (a.word >> (hash >> 17 & 31)) & 1)
		}
	}
	return found
}
