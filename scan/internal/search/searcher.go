package search

import (
	"cmp"
	"slices"

	"github.com/sigscan/sigscan/scan/internal/search/verify"
)

const (
	// maxBlock is the most starts that are searched, sorted and emitted together.
	maxBlock = 256 << 10
	// maxPending is the most matches that a block of several starts may hold.
	maxPending = 32 << 10
)

// A Match is the shortest match of one pattern at one offset.
type Match struct {
	Offset          int
	Length, Pattern int32
}

// A Searcher holds one goroutine's working memory for a Set.
type Searcher struct {
	set      *Set
	costs    []int64
	matchers []*matcher
	call     uint64 // counts the calls of Search
	block    int    // how many starts to take at once
	matches  []Match
}

type matcher struct {
	*verify.Matcher
	call uint64 // the call whose data it knows
}

// NewSearcher returns a Searcher, to be reused for many calls.
func (s *Set) NewSearcher() *Searcher {
	n := len(s.patterns)
	return &Searcher{set: s, costs: make([]int64, n), matchers: make([]*matcher, n), block: maxBlock}
}

// Costs returns, for each pattern, how many candidates were verified so far.
func (s *Searcher) Costs() []int64 { return slices.Clone(s.costs) }

// Search emits every match that starts in data[:limit] and lies within data.
func (s *Searcher) Search(data []byte, limit int, emit func([]Match) bool) {
	s.call++
	limit = min(limit, len(data))
	for from := 0; from < limit; {
		to := min(from+s.block, limit)
		if !s.collect(data, from, to) {
			s.block = max(1, (to-from)/4)
			continue
		}
		slices.SortFunc(s.matches, func(a, b Match) int {
			return cmp.Or(cmp.Compare(a.Offset, b.Offset), cmp.Compare(a.Pattern, b.Pattern))
		})
		if len(s.matches) > 0 && !emit(s.matches) {
			return
		}
		if len(s.matches) < maxPending/4 {
			s.block = min(2*s.block, maxBlock)
		}
		from = to
	}
}

func (s *Searcher) collect(data []byte, from, to int) bool {
	s.matches = s.matches[:0]
	for _, index := range s.set.loners {
		m := s.matcher(index)
		for at := from; ; at++ {
			var length int
			if at, length = m.Next(data, at, to); at < 0 {
				break
			}
			if len(s.matches) >= maxPending && to-from > 1 {
				return false
			}
			s.matches = append(s.matches, Match{at, int32(length), index})
		}
		s.costs[index] = m.Tried
	}
	return true
}

func (s *Searcher) matcher(index int32) *matcher {
	m := s.matchers[index]
	if m == nil {
		m = &matcher{Matcher: s.set.program(index).NewMatcher()}
		s.matchers[index] = m
	}
	if m.call != s.call {
		m.call = s.call
		m.Reset()
	}
	return m
}
