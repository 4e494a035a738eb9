package vector

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/sigscan/sigscan/scan/internal/search/masked"
)

const (
	// ShuffleWidth is the length of a Shuffle's windows.
	ShuffleWidth = 4
	// ShuffleWindows is the most windows that a Shuffle takes.
	ShuffleWindows = 64

	buckets = 8 // the bits of a byte
)

// A Shuffle is the Filter for dozens of windows, after the design known as
// Teddy. The windows share eight buckets. One table look-up for each byte of a
// window gives the buckets that allow that byte there, and an offset passes
// when some bucket allows all four.
type Shuffle struct {
	// Each level has its own table of buckets, by position in the window.
	low7    [ShuffleWidth][128]byte   // AVX-512: by a byte's low seven bits
	nibbles [ShuffleWidth][2][16]byte // AVX2 and NEON: by its low and high half
	refuse  [256]uint64               // portable: inverted, last position lowest

	windows   [ShuffleWidth][256]uint64 // exactly which windows allow a byte
	frequency float64
	level     Level
}

// NewShuffle returns the filter for up to ShuffleWindows windows of up to
// ShuffleWidth bytes each.
func NewShuffle(level Level, windows []masked.String) *Shuffle {
	s := &Shuffle{level: level}
	for i := range s.refuse {
		s.refuse[i] = math.MaxUint32
	}
	var assigned []int
	assigned, s.frequency = assignBuckets(level, windows)
	for i, bucket := range assigned {
		value, mask := windows[i].Word(0)
		for at := range ShuffleWidth {
			for b := range masked.Variants(byte(value>>(8*at)), byte(mask>>(8*at))) {
				s.windows[at][b] |= 1 << i
				s.low7[at][b&0x7F] |= 1 << bucket
				s.nibbles[at][0][b&0xF] |= 1 << bucket
				s.nibbles[at][1][b>>4] |= 1 << bucket
				s.refuse[b] &^= 1 << bucket << (8 * (ShuffleWidth - 1 - at))
			}
		}
	}
	return s
}

// Frequency is the share of a typical disk's offsets that pass.
func (s *Shuffle) Frequency() float64 { return s.frequency }

// Windows returns a bit for each window that matches the little-endian word.
func (s *Shuffle) Windows(word uint64) uint64 {
	return s.windows[0][byte(word)] & s.windows[1][byte(word>>8)] & s.windows[2][byte(word>>16)] & s.windows[3][byte(word>>24)]
}

// Scan implements Filter.
func (s *Shuffle) Scan(data []byte, n int, out *Buffer) (int, []uint32) {
	sweep := planSweep(data, n, 0, ShuffleWidth)
	if sweep.blocks == 0 {
		return passAll(n, out)
	}
	done, found := s.kernel(data, sweep.blocks, out)
	return sweep.result(done, out[:found])
}

func (s *Shuffle) portable(data []byte, blocks int, out *Buffer) (done, found int) {
	for ; done < blocks*blockSize && found < Batch; done += blockSize {
		block := (*shuffleBlock)(data[done:])
		if !s.mayPass(block) {
			continue
		}
		for at := range blockSize {
			if s.Windows(uint64(binary.LittleEndian.Uint32(block[at:]))) != 0 {
				out[found] = uint32(done + at)
				found++
			}
		}
	}
	return done, found
}

type shuffleBlock [blockSize + ShuffleWidth]byte

// mayPass is shift-or, four bytes at a step. Byte i of refused has the buckets
// that refuse the window which ends at the step's byte i.
func (s *Shuffle) mayPass(block *shuffleBlock) bool {
	if block[0] == block[blockSize] && isRun(block[:]) {
		return s.Windows(uint64(block[0])*0x01010101) != 0
	}
	t := &s.refuse
	refused := t[block[0]]>>24 | t[block[1]]>>16 | t[block[2]]>>8
	all := uint64(math.MaxUint32)
	for i := ShuffleWidth - 1; i < len(block)-7; i += 8 {
		first := t[block[i]] | t[block[i+1]]<<8 | t[block[i+2]]<<16 | t[block[i+3]]<<24 | refused
		second := t[block[i+4]] | t[block[i+5]]<<8 | t[block[i+6]]<<16 | t[block[i+7]]<<24 | first>>32
		all, refused = all&first&second, second>>32
	}
	return all != math.MaxUint32
}

// assignBuckets puts each window, commonest first, in the bucket where it adds
// the fewest candidates on a typical disk.
func assignBuckets(level Level, windows []masked.String) (assigned []int, frequency float64) {
	order, rarity := make([]int, len(windows)), make([]masked.Rarity, len(windows))
	for i := range order {
		order[i], rarity[i] = i, windows[i].Rarity()
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(rarity[a], rarity[b]) })

	var contents [buckets]bucket
	assigned = make([]int, len(windows))
	for _, i := range order {
		alone := newBucket(windows[i])
		best, least := bucket{}, math.Inf(1)
		for j := range contents {
			joined := contents[j].join(&alone, level)
			if added := joined.frequency - contents[j].frequency; added < least {
				assigned[i], best, least = j, joined, added
			}
		}
		contents[assigned[i]], frequency = best, frequency+least
	}
	return assigned, frequency
}

// A bucket has the bytes allowed at each position, and how often all four occur.
type bucket struct {
	allowed   [ShuffleWidth]byteSet
	frequency float64
}

// A byteSet has a row of low nibbles for each high nibble.
type byteSet [16]uint16

func newBucket(window masked.String) (b bucket) {
	value, mask := window.Word(0)
	for at := range b.allowed {
		for c := range masked.Variants(byte(value>>(8*at)), byte(mask>>(8*at))) {
			b.allowed[at][c>>4] |= 1 << (c & 0xF)
		}
	}
	return b
}

func (b *bucket) join(other *bucket, level Level) bucket {
	joined := bucket{frequency: 1}
	for at := range joined.allowed {
		set := &joined.allowed[at]
		for row := range set {
			set[row] = b.allowed[at][row] | other.allowed[at][row]
		}
		set.blur(level)
		joined.frequency *= masked.SetFrequency((*[16]uint16)(set))
	}
	return joined
}

// blur adds the bytes that the level's table cannot tell from those in the set.
func (s *byteSet) blur(level Level) {
	switch level {
	case AVX512:
		for row := range 8 {
			s[row] |= s[row+8]
			s[row+8] = s[row]
		}
	case AVX2, NEON:
		var columns uint16
		for _, row := range s {
			columns |= row
		}
		for row := range s {
			if s[row] != 0 {
				s[row] = columns
			}
		}
	}
}
