package search

import (
	"bytes"
	"math/rand/v2"

	"github.com/sigscan/sigscan/signatures/pattern"
)

const testGap = 40

// A generator makes patterns and data over one alphabet. A small alphabet
// gives overlaps and near misses everywhere.
type generator struct {
	*rand.Rand
	alphabet []byte
}

func newGenerator(seed uint64) *generator {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 1))}
	alphabets := []string{"\x00\x01", "abAB", "\x00\xffa", "abcdefghABCDEFGH\x00 ", "", ""}
	g.alphabet = []byte(alphabets[g.IntN(len(alphabets))])
	return g
}

func (g *generator) bytes(n int) []byte {
	b := make([]byte, n)
	for i := range b {
		if b[i] = byte(g.Uint32()); len(g.alphabet) > 0 {
			b[i] = g.alphabet[g.IntN(len(g.alphabet))]
		}
	}
	return b
}

// text returns n bytes that are exact, case-insensitive, repetitive or masked.
func (g *generator) text(n int) pattern.Element {
	e := pattern.Element{Value: g.bytes(n)}
	switch g.IntN(8) {
	case 0:
		e.Mask = bytes.Repeat([]byte{0xDF}, n)
	case 1, 2:
		for range n {
			e.Mask = append(e.Mask, []byte{0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0, 0xF0, 0x0F, 0xDF}[g.IntN(9)])
		}
	case 3:
		for i, period := 0, 1+g.IntN(3); i+period < n-g.IntN(2); i++ {
			e.Value[i+period] = e.Value[i]
		}
	}
	for i, mask := range e.Mask {
		e.Value[i] &= mask
	}
	return e
}

// elements returns a pattern of any shape, which may match zero bytes.
func (g *generator) elements(depth int) (p pattern.Pattern) {
	for range g.IntN(5 - depth) {
		switch kind := g.IntN(12); {
		case kind < 3:
			jump := pattern.Element{Kind: pattern.Jump, Min: g.IntN(4)}
			jump.Max = []int{jump.Min, jump.Min + 1, jump.Min + g.IntN(9), pattern.Open}[g.IntN(4)]
			if g.IntN(30) == 0 {
				jump.Min = []int{maxKey, reach}[g.IntN(2)] - 4 + g.IntN(8)
				jump.Max = jump.Min + g.IntN(3)
			}
			p = append(p, jump)
		case kind < 5 && depth < 3:
			choice := pattern.Element{Kind: pattern.Choice}
			for range 1 + g.IntN(3) {
				choice.Alternatives = append(choice.Alternatives, g.elements(depth+1))
			}
			p = append(p, choice)
		case kind < 7:
			group, n := pattern.Element{Kind: []pattern.Kind{pattern.Not, pattern.Choice}[kind%2]}, 1+g.IntN(3)
			for range 1 + g.IntN(3) {
				group.Alternatives = append(group.Alternatives, pattern.Pattern{g.text(n)})
			}
			p = append(p, group)
		default:
			p = append(p, g.text(1+g.IntN(1+g.IntN(10))))
		}
	}
	return p
}

// pattern returns a valid pattern.
func (g *generator) pattern() pattern.Pattern {
	for {
		p := g.elements(0)
		switch g.IntN(20) {
		case 0:
			p = append(p, g.text(60+g.IntN(300)))
		case 1, 2, 3, 4, 5, 6:
			p = pattern.Pattern{g.text(1 + g.IntN(20))}
		}
		if _, err := Compile([]pattern.Pattern{p}, Options{Engine: BoyerMoore}); err == nil {
			return p
		}
	}
}

// instance returns bytes that p matches, unless a negation gets in the way.
func (g *generator) instance(p pattern.Pattern) (b []byte) {
	for _, e := range p {
		switch e.Kind {
		case pattern.Bytes:
			for i, value := range e.Value {
				if e.Mask != nil {
					value |= g.bytes(1)[0] &^ e.Mask[i]
				}
				b = append(b, value)
			}
		case pattern.Jump:
			longest := e.Max
			if longest == pattern.Open {
				longest = testGap
			}
			b = append(b, g.bytes([]int{e.Min, longest, e.Min + g.IntN(longest-e.Min+1)}[g.IntN(3)])...)
		case pattern.Choice:
			b = append(b, g.instance(e.Alternatives[g.IntN(len(e.Alternatives))])...)
		case pattern.Not:
			b = append(b, g.bytes(len(e.Alternatives[0][0].Value))...)
		}
	}
	return b
}

// data returns about n bytes of matches, near misses, runs and noise.
func (g *generator) data(patterns []pattern.Pattern, n int) (data []byte) {
	for len(data) < n {
		planted := g.instance(patterns[g.IntN(len(patterns))])
		switch g.IntN(12) {
		case 0, 1:
			planted[g.IntN(len(planted))] ^= 1 << g.IntN(8)
		case 2:
			planted = planted[:g.IntN(len(planted))]
		case 3, 4:
			planted = g.bytes(g.IntN(100))
		case 5:
			planted = bytes.Repeat(planted[:min(len(planted), 1+g.IntN(2))], g.IntN(1+g.IntN(n/2+1)))
		}
		data = append(data, planted...)
	}
	return data
}
