package search

import (
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sigscan/sigscan/scan/internal/search/verify"
	"github.com/sigscan/sigscan/signatures/pattern"
	"github.com/sigscan/sigscan/testdata/testkit"
)

func parse(t testing.TB, hex ...string) (patterns []pattern.Pattern) {
	t.Helper()
	for _, text := range hex {
		p, err := pattern.Parse(text)
		testkit.Must(t, err)
		patterns = append(patterns, p)
	}
	return patterns
}

func TestCompileRefuses(t *testing.T) {
	a := pattern.Element{Value: []byte("a")}
	cycle := pattern.Pattern{{Kind: pattern.Choice}}
	cycle[0].Alternatives = []pattern.Pattern{cycle}
	for _, c := range []struct {
		p    pattern.Pattern
		want string
	}{
		{nil, "zero bytes"},
		{pattern.Pattern{{Kind: pattern.Jump, Max: 4}}, "zero bytes"},
		{pattern.Pattern{{Kind: pattern.Choice, Alternatives: []pattern.Pattern{{a}, {}}}}, "zero bytes"},
		{pattern.Pattern{a, skip(verify.MaxLength)}, "1 GiB"},
		{pattern.Pattern{a, skip(math.MaxInt), skip(math.MaxInt), skip(3)}, "1 GiB"},
		{pattern.Pattern{a, {Kind: pattern.Jump, Min: 3, Max: 2}}, "[3-2]"},
		{pattern.Pattern{{Value: []byte("ab"), Mask: []byte{0xFF}}}, "mask of 1"},
		{pattern.Pattern{{Value: []byte("a"), Mask: []byte{0xF0}}}, "outside its mask"},
		{pattern.Pattern{{Kind: pattern.Not}}, "no alternatives"},
		{pattern.Pattern{{Kind: pattern.Not, Alternatives: []pattern.Pattern{{a}, {a, a}}}}, "one length"},
		{pattern.Pattern{{Kind: 9}}, "unknown kind"},
		{cycle, "nest deeper"},
	} {
		_, err := Compile([]pattern.Pattern{{a}, c.p}, Options{})
		if refusal, ok := errors.AsType[*PatternError](err); !ok || refusal.Index != 1 || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want pattern 1 refused with %q", err, c.want)
		}
	}
	for _, o := range []Options{{Vector: "mmx"}, {Engine: 7}} {
		if _, err := Compile(nil, o); err == nil {
			t.Errorf("%+v was accepted", o)
		}
	}
}

func TestMaxLengthAndMatchesZeros(t *testing.T) {
	for _, c := range []struct {
		hex     string
		longest int
		zeros   bool
	}{
		{"00 0?", 2, true},
		{"00 01", 2, false},
		{"00 [-] (01 | 00 00)", 103, true},
		{"00 [200-] (01 | 02)", 202, false},
		{"~00", 1, false},
		{"~01 [2-4] ??", 6, true},
	} {
		set := compile(t, parse(t, "41", c.hex), Options{MaxGap: 100})
		if set.MaxLength() != c.longest || set.MatchesZeros() != c.zeros {
			t.Errorf("%s: longest %d, zeros %v", c.hex, set.MaxLength(), set.MatchesZeros())
		}
	}
}

func TestSearchStopsWhenAsked(t *testing.T) {
	batches := 0
	compile(t, parse(t, "00"), Options{}).NewSearcher().Search(make([]byte, 1<<20), 1<<20, func([]Match) bool {
		batches++
		return false
	})
	if batches != 1 {
		t.Errorf("%d batches", batches)
	}
}

func TestNothingToSearch(t *testing.T) {
	agree(t, "no patterns", nil, []byte("abc"), 3)
	agree(t, "no data", parse(t, "41", "~41"), nil, 0)
}

func TestSearchDoesNotAllocate(t *testing.T) {
	g := anyBytes(6)
	patterns := g.patterns(300, (*generator).pattern)
	s, data := compile(t, patterns, Options{MaxGap: testGap}).NewSearcher(), g.data(patterns, 300)
	if n := testing.AllocsPerRun(3, func() { s.Search(data, len(data), func([]Match) bool { return true }) }); n > 0 {
		t.Errorf("%v allocations a call", n)
	}
}

// Goroutines share a new Set, and so race to build what it builds lazily.
func TestChunksTile(t *testing.T) {
	g := anyBytes(7)
	patterns := g.patterns(10, (*generator).pattern)
	data := g.data(patterns, 3000)
	want := bruteForce(patterns, data, len(data), testGap)
	for _, o := range everyWay(testGap) {
		set := compile(t, patterns, o)
		var group sync.WaitGroup
		for _, size := range []int{1, 63, 1000} {
			group.Go(func() {
				var got []Match
				for s, at := set.NewSearcher(), 0; at < len(data); at += size {
					s.Search(data[at:min(len(data), at+size+set.MaxLength()-1)], size, func(batch []Match) bool {
						for _, m := range batch {
							got = append(got, Match{at + m.Offset, m.Length, m.Pattern})
						}
						return true
					})
				}
				if !slices.Equal(got, want) {
					t.Errorf("%+v, chunks of %d: %s", o, size, difference(patterns, got, want))
				}
			})
		}
		group.Wait()
	}
}

func FuzzSearch(f *testing.F) {
	f.Add("41 [1-3] (42 | 43 [-] 44) ~45;4? 41", []byte("AAxCxxDFAAABB"))
	f.Add("(41 | 41 41) [-] ~?1;[2] 41", []byte("AAAAAAAB"))
	f.Fuzz(func(t *testing.T, list string, data []byte) {
		var patterns []pattern.Pattern
		for text := range strings.SplitSeq(list[:min(len(list), 200)], ";") {
			if p, err := pattern.Parse(text); err == nil {
				if _, err := verify.Check(p, testGap); err == nil {
					patterns = append(patterns, p)
				}
			}
		}
		data = data[:min(len(data), 200)]
		agree(t, list, patterns, data, len(data))
	})
}
