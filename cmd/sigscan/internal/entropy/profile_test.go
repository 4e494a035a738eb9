package entropy

import (
	"math"
	"math/rand/v2"
	"reflect"
	"sync"
	"testing"
)

type fate int

const (
	fateRead fate = iota
	fateHole
	fateUnreadable
	fateSkipped
)

// A sample is an input, and what becomes of each of its bytes.
type sample struct {
	data  []byte
	fates []fate
}

// newSample mixes random bytes, text-like bytes, runs, and runs with one stray byte.
func newSample(rng *rand.Rand, size int) sample {
	s := sample{make([]byte, size), make([]fate, size)}
	for at := 0; at < size; {
		end := min(at+1+rng.IntN(1<<rng.IntN(16)), size)
		what := []fate{fateRead, fateRead, fateRead, fateRead, fateHole, fateUnreadable, fateSkipped}[rng.IntN(7)]
		base, spread := rng.IntN(2)*rng.IntN(256), []int{1, 1, 20, 256}[rng.IntN(4)]
		for i := at; i < end; i++ {
			if s.fates[i] = what; what == fateRead {
				s.data[i] = byte(base + rng.IntN(spread))
			}
		}
		if what == fateRead {
			s.data[at+rng.IntN(end-at)] += byte(rng.IntN(2))
		}
		at = end
	}
	if size > 0 {
		s.fates[size-1] = fateRead // A stream ends with its last piece.
	}
	return s
}

// feed gives the sample to p in random pieces, in random order, from several goroutines.
func (s sample) feed(rng *rand.Rand, p *Profile, start int64) {
	var pieces [][2]int
	for at := 0; at < len(s.data); {
		end, limit := at, min(at+1+rng.IntN(1<<rng.IntN(18)), len(s.data))
		for end < limit && s.fates[end] == s.fates[at] {
			end++
		}
		pieces = append(pieces, [2]int{at, end})
		at = end
	}
	rng.Shuffle(len(pieces), func(i, j int) { pieces[i], pieces[j] = pieces[j], pieces[i] })
	const workers = 4
	var wg sync.WaitGroup
	for worker := range workers {
		wg.Go(func() {
			for i := worker; i < len(pieces); i += workers {
				from, to := pieces[i][0], pieces[i][1]
				switch offset := start + int64(from); s.fates[from] {
				case fateRead:
					p.Add(offset, s.data[from:to])
				case fateHole:
					p.AddZeros(offset, int64(to-from))
				case fateUnreadable:
					p.AddUnreadable(offset, int64(to-from))
				}
			}
		})
	}
	wg.Wait()
}

// blocks is the definition of a profile, a byte at a time.
func (s sample) blocks(start int64, blockSize int) []Block {
	var blocks []Block
	for at := 0; at < len(s.data); at += blockSize {
		end := min(at+blockSize, len(s.data))
		b := Block{Offset: start + int64(at), Length: int64(end - at)}
		var counts [256]float64
		for i := at; i < end; i++ {
			switch s.fates[i] {
			case fateRead, fateHole:
				b.Read++
				counts[s.data[i]]++
			case fateUnreadable:
				b.Unreadable++
			}
		}
		for _, n := range counts {
			if n > 0 {
				share := n / float64(b.Read)
				b.Entropy -= share * math.Log2(share)
				b.Zeros = counts[0] / float64(b.Read)
			}
		}
		blocks = append(blocks, b)
	}
	return blocks
}

func TestProfileAgreesWithDefinition(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	cases := []struct{ size, given, want int }{
		{0, 0, 1024}, {1, 0, 1024}, {70_000, 0, 1024}, {3000, 1, 1}, {200_000, 1000, 1000},
		{300_000, 4096, 4096}, {500_000, 65536, 65536}, {100_000, 1 << 30, 1 << 30},
		{4<<20 + 1, 0, 2048}, {4 << 20, 0, 1024}, {9 << 20, 0, 4096},
	}
	if testing.Short() {
		cases = cases[:len(cases)-2]
	}
	for _, c := range cases {
		s, start := newSample(rng, c.size), rng.Int64N(1<<40)
		file, stream := NewProfile(start, int64(c.size), int64(c.given)), NewProfile(start, -1, int64(c.given))
		s.feed(rng, file, start)
		s.feed(rng, stream, start)
		got, want := file.Blocks(), s.blocks(start, c.want)
		if !reflect.DeepEqual(got, stream.Blocks()) {
			t.Errorf("%+v: a stream, cut differently, gives other blocks than a file", c)
		}
		if len(got) != len(want) {
			t.Fatalf("%+v: %d blocks, want %d", c, len(got), len(want))
		}
		for i, b := range got {
			if math.Abs(b.Entropy-want[i].Entropy) < 1e-9 {
				b.Entropy = want[i].Entropy
			}
			if b != want[i] {
				t.Fatalf("%+v: block %d is %+v, want %+v", c, i, b, want[i])
			}
		}
	}
}

func TestBytesOutsideAreIgnored(t *testing.T) {
	p := NewProfile(100, 4, 0)
	p.Add(98, []byte("xxabcdxx"))
	p.AddZeros(0, 100)
	p.AddUnreadable(104, math.MaxInt64)
	want := []Block{{Offset: 100, Length: 4, Entropy: 2, Read: 4}}
	if got := p.Blocks(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestHugeInputsHaveFewBlocks(t *testing.T) {
	for _, size := range []int64{math.MaxInt64, -1} {
		p := NewProfile(0, size, 0)
		p.AddZeros(0, math.MaxInt64)
		blocks := p.Blocks()
		if whole := Mean(blocks); len(blocks) > maxBlocks || whole.Read != math.MaxInt64 || whole.Zeros != 1 {
			t.Errorf("size %d: %d blocks, in all %+v", size, len(blocks), whole)
		}
	}
}

func TestFinishedBlocksDropTheirHistograms(t *testing.T) {
	p := NewProfile(0, 80, 8)
	for offset := range int64(16) {
		p.Add(offset*5, []byte("abcde"))
	}
	for i, tally := range p.tallies {
		if tally.counts != nil {
			t.Errorf("block %d keeps its histogram", i)
		}
	}
}

func BenchmarkAdd(b *testing.B) {
	const piece = 256 << 10
	for name, spread := range map[string]int{"random": 256, "text": 20, "two-values": 2, "zeros": 1} {
		b.Run(name, func(b *testing.B) {
			data := make([]byte, piece)
			for i := range data {
				data[i] = byte(rand.IntN(spread))
			}
			p := NewProfile(0, 1<<40, 0)
			b.SetBytes(piece)
			for offset := int64(0); b.Loop(); offset += piece {
				p.Add(offset, data)
			}
		})
	}
}
