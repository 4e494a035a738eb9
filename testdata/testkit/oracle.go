package testkit

import (
	"slices"

	"github.com/sigscan/sigscan/signatures/pattern"
)

// ShortestMatch is the brute-force oracle: the length of the shortest match
// of p at the start of data, or -1. It shares no code with the engines.
func ShortestMatch(p pattern.Pattern, data []byte, maxGap int) int {
	if len(p) > 0 && p[0].Kind == pattern.Bytes && !matchesAt(p[0], data, 0) {
		return -1
	}
	if found := ends(p, data, []int{0}, maxGap); len(found) > 0 {
		return found[0]
	}
	return -1
}

// ends returns, in order, every position at which p can end from one of starts.
func ends(p pattern.Pattern, data []byte, starts []int, maxGap int) []int {
	for _, e := range p {
		var next []int
		for _, at := range starts {
			next = append(next, elementEnds(e, data, at, maxGap)...)
		}
		slices.Sort(next)
		starts = slices.Compact(next)
	}
	return starts
}

func elementEnds(e pattern.Element, data []byte, at, maxGap int) (found []int) {
	switch e.Kind {
	case pattern.Bytes:
		if matchesAt(e, data, at) {
			found = append(found, at+len(e.Value))
		}
	case pattern.Jump:
		longest := e.Max
		if longest == pattern.Open {
			longest = max(e.Min, maxGap)
		}
		for n := e.Min; n <= longest && at+n <= len(data); n++ {
			found = append(found, at+n)
		}
	case pattern.Choice:
		for _, alternative := range e.Alternatives {
			found = append(found, ends(alternative, data, []int{at}, maxGap)...)
		}
	case pattern.Not:
		end := at + len(e.Alternatives[0][0].Value)
		barred := func(alternative pattern.Pattern) bool { return matchesAt(alternative[0], data, at) }
		if end <= len(data) && !slices.ContainsFunc(e.Alternatives, barred) {
			found = append(found, end)
		}
	}
	return found
}

func matchesAt(e pattern.Element, data []byte, at int) bool {
	if at+len(e.Value) > len(data) {
		return false
	}
	for i, want := range e.Value {
		got := data[at+i]
		if e.Mask != nil {
			got &= e.Mask[i]
		}
		if got != want {
			return false
		}
	}
	return true
}
