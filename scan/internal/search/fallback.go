package search

const (
	// trial is the number of offsets over which a filter or the automaton is judged.
	trial = 64 << 10
	// tolerableWaste is the waste for each offset at which a filter takes as long
	// as the automaton does, about 2 ns.
	tolerableWaste = 0.9
	// The automaton's turn doubles from shortestTurn while the filter keeps failing.
	shortestTurn = 256 << 10
	longestTurn  = 16 << 20
)

// A fallback decides when a stage drops its filter for the automaton. Waste is
// the work spent on candidates that had no key.
type fallback struct {
	offsets, waste int     // in the current trial
	filterWaste    float64 // for each offset, in the trial that the filter failed

	turn int // the length of the automaton's last turn
	left int // what is left of it
	rest int // offsets before the automaton is tried again, after it did no better
}

func (f *fallback) active() bool { return f.left > 0 }

// judge adds to the trial, and returns the waste for each offset when it is over.
func (f *fallback) judge(offsets, waste int) (rate float64, over bool) {
	f.offsets, f.waste = f.offsets+offsets, f.waste+waste
	if f.offsets < trial {
		return 0, false
	}
	rate = float64(f.waste) / float64(f.offsets)
	f.offsets, f.waste = 0, 0
	return rate, true
}

func (f *fallback) afterFilter(offsets, waste int) {
	f.rest = max(0, f.rest-offsets)
	switch rate, over := f.judge(offsets, waste); {
	case !over:
	case rate < tolerableWaste:
		f.turn = 0
	case f.rest == 0:
		f.turn = min(max(shortestTurn, 2*f.turn), longestTurn)
		f.left, f.filterWaste = f.turn, rate
	}
}

func (f *fallback) afterAutomaton(offsets, waste int) {
	f.left = max(0, f.left-offsets)
	if rate, over := f.judge(offsets, waste); over && rate+tolerableWaste > f.filterWaste {
		f.left, f.rest = 0, longestTurn
	}
}
