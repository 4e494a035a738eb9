package search

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/scan/internal/search/vector"
	"github.com/sigscan/sigscan/signatures/pattern"
	"github.com/sigscan/sigscan/testdata/testkit"
)

type benchSet struct {
	name     string
	patterns []pattern.Pattern
}

// benchData is the test program itself: machine code, tables and text.
func benchData(b *testing.B) []byte {
	path, err := os.Executable()
	testkit.Must(b, err)
	data, err := os.ReadFile(path)
	testkit.Must(b, err)
	return data
}

// benchSets are cut from data, and three in four then changed by one byte.
func benchSets(b *testing.B, data []byte) []benchSet {
	g := anyBytes(1)
	cut := func(shortest, longest int) []byte {
		for {
			n := shortest + g.IntN(longest-shortest+1)
			text := bytes.Clone(data[g.IntN(len(data)-n):][:n])
			if distinct := slices.Compact(slices.Sorted(slices.Values(text))); 4*len(distinct) >= 3*n {
				text[g.IntN(n)] ^= byte(min(g.IntN(4), 1) * 0x55)
				return text
			}
		}
	}
	indicator := func(*generator) pattern.Pattern { return pattern.Literal(cut(8, 24)) }
	hex := func(format string) func(*generator) pattern.Pattern {
		return func(*generator) pattern.Pattern {
			text := cut(16, 16)
			return parse(b, fmt.Sprintf(format, text[:6], text[7:10], text[12:]))[0]
		}
	}
	word := func(*generator) pattern.Pattern {
		letters := (&generator{g.Rand, []byte("ETAOINSHRDLUCMFWYPVBG")}).bytes(8 + g.IntN(10))
		return pattern.Pattern{{Value: letters, Mask: bytes.Repeat([]byte{caseless}, len(letters))}}
	}
	wide := func(g *generator) pattern.Pattern {
		return pattern.Literal(bytes.Join(bytes.Split(word(g)[0].Value, nil), []byte{0}))
	}
	indicators := g.patterns(100000, indicator)
	return []benchSet{
		{"one", parse(b, "89 50 4E 47 0D 0A 1A 0A")},
		{"zeros", parse(b, "01"+strings.Repeat("00", 31))},
		{"32", indicators[:32]},
		{"400", g.patterns(400, literals(3, 10))},
		{"1k", indicators[:1000]},
		{"10k", indicators[:10000]},
		{"100k", indicators},
		{"10k+weak", append(parse(b, "4D 5A", "41 [8] 9C", strings.Repeat("00", 16)+"C3"), indicators[:10000]...)},
		{"10k-jumps", g.patterns(10000, hex("%x ?? %x [1-8] %x"))},
		{"5k-prefixed", g.patterns(5000, hex("48 89 ?? ?? ?? ?? 48 %[2]x ?? %[3]x"))},
		{"5k-caseless", g.patterns(5000, word)},
		{"5k-utf16", g.patterns(5000, wide)},
	}
}

func count(s *Searcher, data []byte) (n int) {
	s.Search(data, len(data), func(batch []Match) bool {
		n += len(batch)
		return true
	})
	return n
}

func BenchmarkSearch(b *testing.B) {
	data := benchData(b)
	for _, set := range benchSets(b, data) {
		b.Run(set.name, func(b *testing.B) {
			want := count(compile(b, set.patterns, Options{Engine: AhoCorasick}).NewSearcher(), data)
			for _, level := range vector.Levels() {
				b.Run(level.String(), func(b *testing.B) {
					s := compile(b, set.patterns, Options{Vector: level.String()}).NewSearcher()
					b.SetBytes(int64(len(data)))
					for b.Loop() {
						if got := count(s, data); got != want {
							b.Fatalf("%d matches, and Aho-Corasick finds %d", got, want)
						}
					}
				})
			}
		})
	}
}

func BenchmarkCompile(b *testing.B) {
	for _, set := range benchSets(b, benchData(b)) {
		b.Run(set.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				compile(b, set.patterns, Options{})
			}
		})
	}
}

func BenchmarkSmallInput(b *testing.B) {
	data := benchData(b)
	for _, set := range benchSets(b, data) {
		b.Run(set.name, func(b *testing.B) {
			s := compile(b, set.patterns, Options{}).NewSearcher()
			for b.Loop() {
				count(s, data[:500])
			}
		})
	}
}

func BenchmarkDenseJumps(b *testing.B) {
	data := bytes.Repeat([]byte("AAAAAAAAAB"), 100000)
	for name, hex := range map[string]string{
		"bounded": "41" + strings.Repeat(" [0-400] 41", 6) + " 42",
		"open":    "41 [-] 42 [-] 42",
		"choice":  "41 [-] (41 42 | 42) [-] 42",
	} {
		b.Run(name, func(b *testing.B) {
			s := compile(b, parse(b, hex), Options{MaxGap: 1 << 20}).NewSearcher()
			b.SetBytes(int64(len(data)))
			for b.Loop() {
				count(s, data)
			}
		})
	}
}
