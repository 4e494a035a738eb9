package search

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/sigscan/sigscan/scan/internal/search/vector"
	"github.com/sigscan/sigscan/signatures/pattern"
	"github.com/sigscan/sigscan/testdata/testkit"
)

// everyWay lists each engine, and Auto at each level that this CPU has.
func everyWay(maxGap int) []Options {
	ways := []Options{{Engine: BoyerMoore, MaxGap: maxGap}, {Engine: AhoCorasick, MaxGap: maxGap}}
	for _, level := range vector.Levels() {
		ways = append(ways, Options{MaxGap: maxGap, Vector: level.String()})
	}
	return ways
}

func bruteForce(patterns []pattern.Pattern, data []byte, limit, maxGap int) (want []Match) {
	for at := range limit {
		for i, p := range patterns {
			if n := testkit.ShortestMatch(p, data[at:], maxGap); n >= 0 {
				want = append(want, Match{at, int32(n), int32(i)})
			}
		}
	}
	return want
}

func compile(t testing.TB, patterns []pattern.Pattern, o Options) *Set {
	t.Helper()
	set, err := Compile(patterns, o)
	testkit.Must(t, err)
	return set
}

func searchAll(t testing.TB, s *Searcher, data []byte, limit int) (got []Match) {
	t.Helper()
	s.Search(data, limit, func(batch []Match) bool {
		if len(got) > 0 && batch[0].Offset <= got[len(got)-1].Offset {
			t.Fatalf("a batch starts at %d, after one that reached %d", batch[0].Offset, got[len(got)-1].Offset)
		}
		got = append(got, batch...)
		return true
	})
	return got
}

func difference(patterns []pattern.Pattern, got, want []Match) string {
	i := 0
	for i < len(got) && i < len(want) && got[i] == want[i] {
		i++
	}
	got, want = got[i:min(i+1, len(got))], want[i:min(i+1, len(want))]
	report := fmt.Sprintf("match %d is %v, want %v", i, got, want)
	for _, m := range slices.Concat(got, want) {
		report += fmt.Sprintf("\npattern %d: %v", m.Pattern, patterns[m.Pattern])
	}
	return report
}

// agree holds every way of searching to brute force. Each Searcher sees other
// data first, since it must carry nothing over.
func agree(t *testing.T, name string, patterns []pattern.Pattern, data []byte, limit int) {
	t.Helper()
	want := bruteForce(patterns, data, limit, testGap)
	data = testkit.Fenced(t, data)
	for _, o := range everyWay(testGap) {
		set := compile(t, patterns, o)
		s := set.NewSearcher()
		searchAll(t, s, data[len(data)/2:], min(limit/2, 200))
		if got := searchAll(t, s, data, limit); !slices.Equal(got, want) {
			t.Fatalf("%s, %+v, %s: %s", name, o, set.Plan(), difference(patterns, got, want))
		}
	}
}

func rounds(n uint64) uint64 {
	if testing.Short() {
		return max(1, n/10)
	}
	return n
}

func TestFewPatternsAgreeWithBruteForce(t *testing.T) {
	for seed := range rounds(1000) {
		g := newGenerator(seed)
		patterns := make([]pattern.Pattern, 1+g.IntN(1+g.IntN(6)))
		for i := range patterns {
			patterns[i] = g.pattern()
		}
		data := g.data(patterns, 1+g.IntN(1+g.IntN(2000)))
		agree(t, fmt.Sprint("seed ", seed), patterns, data, len(data)-g.IntN(2)*g.IntN(len(data)))
	}
}

// Brute force is too slow for data of many blocks, so Boyer-Moore stands in for it.
func TestEnginesAgreeAcrossBlocks(t *testing.T) {
	for seed := range rounds(8) {
		g := newGenerator(seed)
		patterns := g.patterns(1+g.IntN(4), (*generator).pattern)
		var data []byte
		for len(data) < usualBlock+5000 {
			piece := g.data(patterns, 3000)
			data = append(data, bytes.Repeat(piece[:min(len(piece), 1<<g.IntN(13))], 1+g.IntN(1<<g.IntN(9)))...)
		}
		data = testkit.Fenced(t, data[:usualBlock+5000])
		var want []Match
		for _, o := range everyWay(2 * reach) {
			set := compile(t, patterns, o)
			got := searchAll(t, set.NewSearcher(), data, len(data))
			if o.Engine == BoyerMoore {
				want = got
			} else if !slices.Equal(got, want) {
				t.Fatalf("seed %d, %+v, %s: %s", seed, o, set.Plan(), difference(patterns, got, want))
			}
		}
	}
}
