package formattest

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

const (
	// lead is odd, so that no check can lean on alignment.
	lead  = 1237
	trail = 5000
	// bytesPerTrial bounds what one trial scans, so large fixtures get fewer rounds.
	bytesPerTrial = 4 << 20
)

// A trial is a fixture with the scanners for its package and for its format alone.
type trial struct {
	Fixture
	data     []byte
	all, own scanner
}

func (x trial) run(t *testing.T) {
	x.expect(t, "alone", x.all.scanEachWay(t, x.data), 0)
	x.expect(t, "in noise", x.all.scanEachWay(t, slices.Concat(Noise(1, lead), x.data, Noise(2, trail))), lead)
	if !x.ZerosJoin {
		x.expect(t, "in zeros", x.scan(t, x.all, make([]byte, lead), x.data, make([]byte, trail)), lead)
	}
	if !x.Joins {
		x.expect(t, "twice", x.scan(t, x.all, x.data, x.data), 0, int64(len(x.data)))
	}
	x.cut(t)
	x.corrupt(t)
	x.repeat(t)
	x.everyCut(t)
}

func (x trial) scan(t *testing.T, s scanner, pieces ...[]byte) []Hit {
	t.Helper()
	hits, _ := s.scan(t, slices.Concat(pieces...), inMemory)
	return hits
}

func (x trial) length() int64 { return cmp.Or(x.Length, int64(len(x.data))-x.Offset) }

func (x trial) rounds(most int) int {
	if testing.Short() {
		most /= 4
	}
	return max(2, min(most, bytesPerTrial/len(x.data)))
}

func (x trial) find(hits []Hit, offset int64) int {
	return slices.IndexFunc(hits, func(h Hit) bool { return h.Offset == offset && x.own[0].gives(h.Name) })
}

// expect wants the fixture's hits, and no others, for a copy at each of starts.
func (x trial) expect(t *testing.T, where string, hits []Hit, starts ...int64) {
	t.Helper()
	var wantNested, nested []string
	for _, start := range starts {
		want := Hit{Name: x.Want, Offset: start + x.Offset}
		want.Status, want.Detail = cmp.Or(x.Status, format.Valid), x.Detail
		if !x.UnknownLength {
			want.Length = x.length()
		}
		i := x.find(hits, want.Offset)
		if i < 0 {
			t.Fatalf("%s: got %v, want %v", where, hits, want)
		}
		if want.Kind, want.Fragment = hits[i].Kind, hits[i].Fragment; hits[i] != want {
			t.Fatalf("%s:\n got %v\nwant %v", where, hits[i], want)
		}
		hits = slices.Delete(hits, i, i+1)
		wantNested = append(wantNested, x.Nested...)
	}
	for _, hit := range hits {
		nested = append(nested, hit.Name)
	}
	if !slices.Equal(nested, wantNested) {
		t.Fatalf("%s: the other hits are %v, want %v", where, hits, wantNested)
	}
}

// cut wants a copy that lacks its end to be reported, and not as valid. Cuts
// further up may leave too little to report, or a shorter object that is whole.
func (x trial) cut(t *testing.T) {
	end := x.Offset + x.length()
	if !x.CutUnseen && cmp.Or(x.Status, format.Valid) == format.Valid {
		// An odd number of bytes, which seldom ends on a record.
		kept := end - (x.length()/8 | 1)
		hits := x.own.scanEachWay(t, slices.Concat(Noise(1, lead), x.data[:kept]))
		if i := x.find(hits, lead+x.Offset); i < 0 || hits[i].Status != format.Truncated {
			t.Fatalf("cut to %d of %d bytes: got %v, want it truncated", kept, end, hits)
		}
	}
	for i := range int64(x.rounds(64)) {
		x.scan(t, x.own, x.data[:min(end, 1+i+i*i/8, int64(len(x.data)))])
	}
	for i, n := 0, x.rounds(16); i < n; i++ {
		x.scan(t, x.own, x.data[:len(x.data)*i/n], Noise(3, i%2*lead))
	}
}

// corrupt changes bytes, most often near the start, and leaves the judging to
// the rules that every scan applies.
func (x trial) corrupt(t *testing.T) {
	random := rand.New(rand.NewPCG(1, uint64(len(x.data))))
	b := slices.Clone(x.data)
	for round := range x.rounds(200) {
		from, span := 0, len(b)
		if round%2 == 0 {
			from = min(int(x.Offset+x.own[0].magics[0].offset), len(b)-1)
			span = min(len(b)-from, 160)
		}
		at := from + random.IntN(span)
		field := b[at:min(len(b), at+1<<random.IntN(4))]
		for i, value := 0, []byte{0, 0xFF, 0x7F, 0x80, byte(random.Uint32())}[random.IntN(5)]; i < len(field); i++ {
			field[i] = value
		}
		x.own.scan(t, b, inMemory)
		copy(field, x.data[at:])
	}
}

// repeat wants the work on a run of the fixture's first bytes to grow no
// faster than the run does.
func (x trial) repeat(t *testing.T) {
	const (
		shortRun = 16 << 10
		growth   = 4
		// Below this much work for each byte, its growth does not matter.
		harmless = 32
	)
	magicAt := int(x.Offset + x.own[0].magics[0].offset)
	lengths := append([]int{len(x.data) - 1, len(x.data) / 2}, x.RepeatAt...)
	for _, n := range []int{12, 21, 33, 64, 150, 512, 1100} {
		lengths = append(lengths, magicAt+n)
	}
	for i, n := range lengths {
		if n < 1 || n > len(x.data) || n > shortRun*growth || testing.Short() && i%3 != 0 {
			continue
		}
		copies := max(8, shortRun/n)
		_, less := x.own.scan(t, bytes.Repeat(x.data[:n], copies), inMemory)
		_, more := x.own.scan(t, bytes.Repeat(x.data[:n], growth*copies), inMemory)
		if more > 2*growth*less && more > int64(harmless*growth*copies*n) {
			t.Fatalf("the first %d bytes cost %d when repeated %d times and %d when repeated %d times: not linear",
				n, less, copies, more, growth*copies)
		}
	}
}
