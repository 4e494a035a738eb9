package search

import (
	"bytes"
	"slices"

	"github.com/sigscan/sigscan/scan/internal/search/masked"
	"github.com/sigscan/sigscan/scan/internal/search/verify"
	"github.com/sigscan/sigscan/signatures/pattern"
)

const (
	// maxKey is the longest key. Checking one takes constant time, so a filter
	// stays linear whatever the data.
	maxKey = 256
	// reach is how far into a match a key may end. Every block is filtered this
	// much past its last start.
	reach = 1024
	// maxKeys is how many keys a pattern's choices may multiply to. One choice
	// alone may give maxAlternatives.
	maxKeys         = 32
	maxAlternatives = 4096
	// rareEnough is the rarity past which one key is as good as another.
	rareEnough = 48 * masked.Bit
)

// A key is a masked string at a known place in a pattern. Every match of a
// pattern has one of the pattern's keys.
type key struct {
	masked.String
	earliest, latest int32 // its offset from the start of the match
	pattern          int32
	whole            bool // it is a match by itself
}

// appendKeys appends the keys of p, or none if p has only wildcards within reach.
func appendKeys(keys []key, p pattern.Pattern, index int32, maxGap int) []key {
	if e := &p[0]; len(p) == 1 && e.Kind == pattern.Bytes && e.Mask == nil && len(e.Value) <= maxKey {
		return append(keys, key{String: masked.String{Value: e.Value}, pattern: index, whole: true})
	}
	found := keyFinder{maxGap: maxGap}.keys(p, true, maxKeys)
	for _, k := range found {
		if k.Mask != nil && !slices.ContainsFunc(k.Mask, func(m byte) bool { return m != 0 }) || k.Len() == 0 {
			return keys
		}
	}
	for _, k := range found {
		k.pattern = index
		keys = append(keys, k)
	}
	return keys
}

type keyFinder struct{ maxGap int }

// keys returns the best single key of p, or up to budget keys from taking its
// choices apart if those are rarer. Unless complete, p is only how a pattern begins.
func (f keyFinder) keys(p pattern.Pattern, complete bool, budget int) []key {
	if len(p) > maxKey {
		p, complete = p[:maxKey], false
	}
	single := []key{f.bestKey(p, complete)}
	at := slices.IndexFunc(p, func(e pattern.Element) bool { return e.Kind == pattern.Choice })
	if at < 0 || single[0].whole || single[0].Rarity() >= rareEnough {
		return single
	}
	alternatives := p[at].Alternatives
	if n := len(alternatives); budget < 2 || n > budget && (budget < maxKeys || n > maxAlternatives) {
		return single
	}
	var several []key
	for _, alternative := range alternatives {
		path := slices.Concat(p[:at], alternative, p[at+1:])
		for _, k := range f.keys(path, complete, budget/max(2, len(alternatives))) {
			if len(several) > maxKeys || !slices.ContainsFunc(several, k.equal) {
				several = append(several, k)
			}
		}
	}
	if cost(several) < cost(single) {
		return several
	}
	return single
}

func (k key) equal(other key) bool {
	return k.earliest == other.earliest && k.latest == other.latest && k.whole == other.whole &&
		bytes.Equal(k.Value, other.Value) && bytes.Equal(k.Mask, other.Mask)
}

// cost is how often the keys are found, doubled where verifying must follow.
func cost(keys []key) (sum float64) {
	for _, k := range keys {
		frequency := min(k.Rarity(), rareEnough).Frequency()
		if sum += frequency; !k.whole {
			sum += frequency
		}
	}
	return sum
}

// bestKey returns the rarest stretch of fixed length within reach.
func (f keyFinder) bestKey(p pattern.Pattern, complete bool) (best key) {
	bestScore := masked.Rarity(-1)
	for at := (verify.Extent{}); at.Max < reach; {
		text, used, exact := f.outline(p, reach-at.Max)
		skipped, part := rarestPart(text)
		k := key{String: part, earliest: int32(at.Min + skipped), latest: int32(at.Max + skipped)}
		k.whole = complete && exact && used == len(p) && part.Len() == text.Len()
		if score := filterRarity(part); score > bestScore {
			best, bestScore = k, score
		}
		if used == len(p) {
			break
		}
		at = at.Plus(verify.Extent{Min: text.Len(), Max: text.Len()}).Plus(verify.Measure(&p[used], f.maxGap))
		p, complete = p[used+1:], false
	}
	return best
}

// filterRarity scores text mostly by its rarest eight bytes, all that a filter sees.
func filterRarity(text masked.String) masked.Rarity {
	_, window := rarestWindow(text, 8)
	return window + min(text.Rarity(), rareEnough)/8
}

func rarestPart(text masked.String) (at int, part masked.String) {
	if text.Len() <= maxKey {
		return 0, text
	}
	// Centred on the rarest window, the part keeps what filters need.
	at, _ = rarestWindow(text, 8)
	at = min(max(0, at-maxKey/2), text.Len()-maxKey)
	return at, text.Slice(at, at+maxKey)
}

// outline returns a masked string of up to room bytes that matches wherever the
// first used elements of p do, and whether it matches only there. It stops at
// an element whose length varies.
func (f keyFinder) outline(p pattern.Pattern, room int) (text masked.String, used int, exact bool) {
	exact = true
	for ; used < len(p); used++ {
		e := &p[used]
		extent := verify.Measure(e, f.maxGap)
		if !extent.Fixed() {
			break
		}
		n := min(extent.Min, room-text.Len())
		switch e.Kind {
		case pattern.Bytes:
			text = text.Append(masked.String{Value: e.Value, Mask: e.Mask}.Slice(0, n))
		case pattern.Choice:
			text, exact = text.Append(f.common(e.Alternatives, n)), false
		default:
			text, exact = text.Append(masked.Wildcards(n)), exact && e.Kind == pattern.Jump
		}
		if n < extent.Min {
			return text, len(p), false
		}
	}
	return text, used, exact
}

// common returns the bits on which alternatives of one length agree in their first n bytes.
func (f keyFinder) common(alternatives []pattern.Pattern, n int) masked.String {
	common := masked.Wildcards(n)
	for i, alternative := range alternatives {
		text, _, _ := f.outline(alternative, n)
		for j, value := range text.Value {
			if i == 0 {
				common.Value[j], common.Mask[j] = value, 0xFF
			}
			common.Mask[j] &= text.MaskAt(j) &^ (value ^ common.Value[j])
			common.Value[j] &= common.Mask[j]
		}
	}
	return common
}
