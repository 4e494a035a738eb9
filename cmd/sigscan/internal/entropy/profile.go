// Package entropy measures how random each block of an input is, from the
// pieces that scan workers read, and draws the result in a terminal.
package entropy

import (
	"math"
	"sync"
	"sync/atomic"
)

const (
	// maxBlocks is the most blocks in a profile that chooses its own block size.
	maxBlocks = 4096
	// minBlockSize is the smallest size chosen. Random bytes measure 7.8 bits at
	// this size, and too little below it to stand out from code.
	minBlockSize = 1024
)

// A Block is the measure of one stretch of an input. Bytes that are neither
// Read nor Unreadable were not asked for.
type Block struct {
	Offset, Length int64
	// Entropy is in bits per byte and Zeros is the share of zero bytes, both of
	// the bytes that were read.
	Entropy, Zeros   float64
	Read, Unreadable int64
}

// A Profile gathers the blocks of one input. Its methods may be called at the
// same time, with disjoint pieces in any order.
type Profile struct {
	start int64
	// size is negative for a stream.
	size int64
	// merges is set when the block size doubles as a stream grows. Such a profile
	// keeps every histogram, since entropies cannot be added.
	merges bool
	// blockSize is changed under mu, and only to a multiple of itself.
	blockSize atomic.Int64

	mu      sync.Mutex
	tallies []tally
	// reached is the end of the furthest piece, counted from start.
	reached int64
}

// A tally is what is known of a block so far.
type tally struct {
	read, unreadable, zeros int64
	// counts is nil while only zeros were seen, and once entropy is worked out.
	counts  *histogram
	entropy float64
}

// NewProfile returns a profile of [start, start+size), or of a stream when size
// is -1. A blockSize of 0 chooses a power of two that gives at most 4,096
// blocks. Any other is kept, and costs about 100 bytes of memory for each block.
func NewProfile(start, size, blockSize int64) *Profile {
	p := &Profile{start: start, size: size, merges: size < 0 && blockSize <= 0}
	if blockSize <= 0 {
		blockSize = minBlockSize
		for blocksIn(size, blockSize) > maxBlocks {
			blockSize *= 2
		}
	}
	p.blockSize.Store(blockSize)
	return p
}

func blocksIn(size, blockSize int64) int64 {
	if size <= 0 {
		return 0
	}
	return (size-1)/blockSize + 1
}

// Add counts data, which was read at offset. Bytes outside the profile are ignored.
func (p *Profile) Add(offset int64, data []byte) {
	p.split(offset, int64(len(data)), func(at, n int64) {
		var counts histogram
		counts.count(data[p.start+at-offset:][:n])
		piece := tally{read: n, zeros: counts[0], counts: &counts}
		if piece.zeros == n {
			piece.counts = nil
		}
		p.record(at, &piece)
	})
}

// AddZeros counts a hole of n zero bytes.
func (p *Profile) AddZeros(offset, n int64) {
	p.split(offset, n, func(at, n int64) { p.record(at, &tally{read: n, zeros: n}) })
}

// AddUnreadable notes n bytes that could not be read.
func (p *Profile) AddUnreadable(offset, n int64) {
	p.split(offset, n, func(at, n int64) { p.record(at, &tally{unreadable: n}) })
}

// split cuts a range at the edges of blocks. It counts at from the profile's start.
func (p *Profile) split(offset, n int64, visit func(at, n int64)) {
	at := offset - p.start
	end := at + min(n, math.MaxInt64-offset)
	if p.size >= 0 {
		end = min(end, p.size)
	}
	for at = max(at, 0); at < end; {
		blockSize := p.blockSize.Load()
		n := min(end-at, blockSize-at%blockSize)
		visit(at, n)
		at += n
	}
}

// record adds a piece that lies within one block.
func (p *Profile) record(at int64, piece *tally) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.reached = max(p.reached, at+piece.read+piece.unreadable)
	for p.merges && blocksIn(p.reached, p.blockSize.Load()) > maxBlocks {
		p.mergePairs()
	}
	blockSize := p.blockSize.Load()
	index := at / blockSize
	if missing := index + 1 - int64(len(p.tallies)); missing > 0 {
		p.tallies = append(p.tallies, make([]tally, missing)...)
	}
	t := &p.tallies[index]
	if !p.merges && piece.read == blockSize {
		*t = tally{read: piece.read, zeros: piece.zeros, entropy: piece.measure()}
		return
	}
	t.add(piece)
	if !p.merges && t.read+t.unreadable == blockSize {
		t.entropy, t.counts = t.measure(), nil
	}
}

// mergePairs doubles the block size.
func (p *Profile) mergePairs() {
	merged := make([]tally, (len(p.tallies)+1)/2)
	for i := range p.tallies {
		if i%2 == 0 {
			merged[i/2] = p.tallies[i]
		} else {
			merged[i/2].add(&p.tallies[i])
		}
	}
	p.tallies = merged
	p.blockSize.Store(2 * p.blockSize.Load())
}

func (t *tally) add(other *tally) {
	t.read += other.read
	t.unreadable += other.unreadable
	t.zeros += other.zeros
	if other.counts != nil {
		if t.counts == nil {
			t.counts = new(histogram)
		}
		t.counts.merge(other.counts)
	}
}

// measure returns the entropy of the bytes read so far.
func (t *tally) measure() float64 {
	if t.counts == nil {
		return t.entropy
	}
	t.counts[0] = t.zeros // Holes are counted in zeros alone.
	return t.counts.entropy(t.read)
}

// Blocks returns every block in order. A stream ends with its furthest piece.
func (p *Profile) Blocks() []Block {
	p.mu.Lock()
	defer p.mu.Unlock()
	size, blockSize := p.size, p.blockSize.Load()
	if size < 0 {
		size = p.reached
	}
	blocks := make([]Block, blocksIn(size, blockSize))
	for i := range blocks {
		at := int64(i) * blockSize
		b := &blocks[i]
		b.Offset, b.Length = p.start+at, min(blockSize, size-at)
		if i >= len(p.tallies) {
			continue
		}
		t := &p.tallies[i]
		b.Read, b.Unreadable = t.read, t.unreadable
		if t.read > 0 {
			b.Entropy, b.Zeros = t.measure(), float64(t.zeros)/float64(t.read)
		}
	}
	return blocks
}

// Mean joins neighbouring blocks, of which there is at least one. Its Entropy is
// their average by bytes read, which can be less than that of the joined bytes.
func Mean(blocks []Block) Block {
	mean := Block{Offset: blocks[0].Offset}
	var read, bits, zeros float64
	for _, b := range blocks {
		mean.Length += b.Length
		mean.Read += b.Read
		mean.Unreadable += b.Unreadable
		read += float64(b.Read)
		bits += float64(b.Read) * b.Entropy
		zeros += float64(b.Read) * b.Zeros
	}
	if read > 0 {
		mean.Entropy, mean.Zeros = bits/read, zeros/read
	}
	return mean
}
