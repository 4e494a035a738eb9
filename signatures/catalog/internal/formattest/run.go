package formattest

import (
	"bytes"
	"io"
	"testing"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

const (
	// runSize is that of a million long headers.
	runSize = 1 << 30
	// A check may do the larger of these amounts of work, in all or for each byte
	// of a copy, before it counts against the scanner's allowance.
	freeWork, workPerByte = 16 << 10, 64
)

// A run is runSize bytes of one unit repeated, which take no memory.
type run struct {
	period int64
	copies []byte
}

func newRun(unit []byte) run {
	return run{int64(len(unit)), bytes.Repeat(unit, 2+4096/len(unit))}
}

func (r run) ReadAt(p []byte, off int64) (n int, err error) {
	if left := max(0, runSize-off); left < int64(len(p)) {
		p, err = p[:left], io.EOF
	}
	for n < len(p) {
		n += copy(p[n:], r.copies[(off+int64(n))%r.period:])
	}
	return n, err
}

// everyCut wants a copy in a long run of the fixture's first bytes to be judged
// with little work, at each length of cut. A walk may go wrong at one length
// alone, where each hop happens to land on something that looks like a header.
func (x trial) everyCut(t *testing.T) {
	const longestCut = 1200
	f, step, failures := x.own[0], 1, 0
	if testing.Short() {
		step = 37
	}
	for n := 1; n <= min(longestCut, len(x.data)) && failures < 2; n += step + n/400*6 {
		r := newRun(x.data[:n])
		if !f.startsAt(r.copies, x.Offset) {
			continue
		}
		allowed := max(freeWork, workPerByte*r.period)
		if work := f.workInRun(r, x.Offset, allowed); work > allowed {
			failures++
			t.Errorf("in a run of the first %d bytes, each copy costs %d or more", n, work)
		}
	}
}

func (f searcher) startsAt(b []byte, start int64) bool {
	for i := range f.magics {
		if at := start + f.magics[i].offset; at < int64(len(b)) && f.magics[i].matches(b[at:]) {
			return true
		}
	}
	return false
}

// workInRun returns the work on the candidate at start in a copy far into the run.
func (f searcher) workInRun(r run, start, allowed int64) int64 {
	at := func(off int64) *format.Input {
		in := new(format.Input)
		in.Reset(&format.Data{Reader: r, Size: runSize}, 1000*r.period+start+off, 2*allowed)
		return in
	}
	if f.Part != nil {
		in := at(0)
		part := f.InspectPart(in)
		settled, off := !part.Found || part.Whole.Status != format.None, part.Next
		// A copy that earlier parts lead to is not followed.
		for hops := 0; part.Next > 0 && off%r.period != 0 && hops < 64 && f.startsAt(r.copies, (start+off)%r.period); hops++ {
			part = f.InspectPart(at(off))
			off += part.Next
		}
		if work := in.Usage().Work; settled || work > allowed || part.Next > 0 && off%r.period == 0 {
			return work
		}
	}
	in := at(0)
	f.Inspect(in)
	return in.Usage().Work
}
