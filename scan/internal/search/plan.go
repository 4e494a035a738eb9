package search

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/sigscan/sigscan/scan/internal/search/masked"
	"github.com/sigscan/sigscan/scan/internal/search/vector"
	"github.com/sigscan/sigscan/scan/internal/search/verify"
)

const (
	fewKeys    = vector.ShuffleWindows
	worthAPass = 1000
	weakKey    = 14 * masked.Bit
	maxLoners  = 16
)

// plan is the one place that decides how each pattern is searched for.
func (s *Set) plan(engine Engine) {
	keys := make([]key, 0, len(s.patterns))
	for i, p := range s.patterns {
		before := len(keys)
		if engine != BoyerMoore {
			keys = appendKeys(keys, p, int32(i), s.options.MaxGap)
		}
		if len(keys) == before || engine == Auto && s.betterAlone(keys[before:]) {
			keys, s.loners = keys[:before], append(s.loners, int32(i))
		}
	}
	left := make([]*key, len(keys))
	for i := range keys {
		left[i] = &keys[i]
	}
	if engine == AhoCorasick && len(left) > 0 {
		s.stages = []*stage{newStage("Aho-Corasick", left, nil, nil)}
		return
	}
	left = s.planWideWindows(left)
	left = s.planNarrowWindows(left, 3)
	left = s.planNarrowWindows(left, 2)
	s.planFew(left)
}

// betterAlone reports whether a pattern's keys are common, and it has much rarer
// bytes beyond their reach.
func (s *Set) betterAlone(keys []key) bool {
	if keys[0].whole || len(s.loners) >= maxLoners || cost(keys) < weakKey.Frequency() {
		return false
	}
	index := keys[0].pattern
	extent, _ := verify.Check(s.patterns[index], s.options.MaxGap)
	return extent.Max > reach && s.program(index).Rarity().Frequency() < cost(keys)/4
}

func contiguous(width, stride int) vector.Shape {
	return vector.Shape{Mask: masked.LowBytes(width), Stride: stride}
}

// planWideWindows hashes keys by the widest window that they offer, and returns the rest.
func (s *Set) planWideWindows(keys []*key) []*key {
	narrowest := contiguous(4, 2)
	for _, shape := range []vector.Shape{contiguous(8, 4), contiguous(6, 4), narrowest} {
		if len(keys) <= fewKeys {
			break
		}
		fit, rest := partition(keys, shape)
		if len(fit) < worthAPass && countOffers(rest, narrowest) > fewKeys || shufflePasses(len(rest)) == shufflePasses(len(keys)) {
			continue
		}
		s.stages, keys = append(s.stages, newHashStage(s.options.Level, fit, shape)), rest
	}
	return keys
}

func shufflePasses(keys int) int { return (keys + fewKeys - 1) / fewKeys }

// planNarrowWindows hashes keys by n bytes that need not be neighbours, for as
// long as some shape suits many of them, and returns the rest.
func (s *Set) planNarrowWindows(keys []*key, n int) []*key {
	for len(keys) > 4*fewKeys {
		best, most := vector.Shape{}, 0
		for _, shape := range narrowShapes(n) {
			if count := shape.Stride * countOffers(keys, shape); count > most {
				best, most = shape, count
			}
		}
		if most < 4*fewKeys {
			break
		}
		fit, rest := partition(keys, best)
		s.stages, keys = append(s.stages, newHashStage(s.options.Level, fit, best)), rest
	}
	return keys
}

// narrowShapes lists the ways to pick n of eight bytes, the first among them.
func narrowShapes(n int) (shapes []vector.Shape) {
	for picks := 1; picks < 256; picks += 2 {
		if bits.OnesCount(uint(picks)) != n {
			continue
		}
		shape := vector.Shape{Stride: 1}
		for i := range 8 {
			shape.Mask |= uint64(picks>>i&1) * 0xFF << (8 * i)
		}
		if picks == 0b111 {
			shape.Stride = 2
		}
		shapes = append(shapes, shape)
	}
	return shapes
}

// planFew gives the remaining keys to probes and shuffles.
func (s *Set) planFew(keys []*key) {
	for group := range slices.Chunk(keys, fewKeys) {
		if len(group) == 1 {
			s.stages = append(s.stages, newProbeStage(s.options.Level, group[0]))
		} else {
			s.stages = append(s.stages, newShuffleStage(s.options.Level, group))
		}
	}
}

func partition(keys []*key, shape vector.Shape) (fit, rest []*key) {
	fit = make([]*key, 0, len(keys))
	for _, k := range keys {
		if offers(k, shape) {
			fit = append(fit, k)
		} else {
			rest = append(rest, k)
		}
	}
	return fit, rest
}

func countOffers(keys []*key, shape vector.Shape) (n int) {
	for _, k := range keys {
		if offers(k, shape) {
			n++
		}
	}
	return n
}

// Plan describes in one line how the set is searched.
func (s *Set) Plan() string {
	var parts []string
	for i := 0; i < len(s.stages); {
		name, keys, passes := s.stages[i].name, 0, 0
		for ; i < len(s.stages) && s.stages[i].name == name; i++ {
			keys, passes = keys+len(s.stages[i].keys), passes+1
		}
		if passes > 1 {
			name = fmt.Sprintf("%d x %s", passes, name)
		}
		parts = append(parts, fmt.Sprintf("%s (%s)", name, counted(keys, "key")))
	}
	if n := len(s.loners); s.options.BoyerMoore {
		parts = append(parts, fmt.Sprintf("Boyer-Moore (%s)", counted(n, "pattern")))
	} else if n > 0 || len(parts) == 0 {
		parts = append(parts, fmt.Sprintf("one by one (%s)", counted(n, "pattern")))
	}
	return strings.Join(parts, " + ")
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
