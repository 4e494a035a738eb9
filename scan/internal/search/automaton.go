package search

import (
	"bytes"
	"slices"

	"github.com/sigscan/sigscan/scan/internal/search/ahocorasick"
	"github.com/sigscan/sigscan/scan/internal/search/masked"
)

// automatonBytes bounds the literal parts of an automaton's keys, and so its states.
const automatonBytes = 2 << 20

// An automaton finds keys by their literal parts.
type automaton struct {
	*ahocorasick.Automaton
	table    table // a bucket for each word
	farthest int   // from the start of a match to the end of a word
}

func newAutomaton(keys []*key) *automaton {
	var mask byte = 0xFF
	if slices.ContainsFunc(keys, func(k *key) bool { return bytes.IndexByte(k.Mask, caseless) >= 0 }) {
		mask = caseless
	}
	type part struct {
		word  []byte
		entry entry
	}
	a, parts := &automaton{}, make([]part, 0, len(keys))
	for _, k := range keys {
		from, to := literalPart(k.String, mask, max(8, automatonBytes/len(keys)))
		a.farthest = max(a.farthest, int(k.latest)+to)
		// Only a part of one byte can have more than one variant.
		for first := range masked.Variants(k.Value[from]&mask, k.MaskAt(from)|^mask) {
			word := bytes.Clone(k.Value[from:to])
			for i := range word {
				word[i] &= mask
			}
			word[0] = first
			parts = append(parts, part{word, newEntry(k, to-1, from, to)})
		}
	}
	slices.SortFunc(parts, func(a, b part) int { return bytes.Compare(a.word, b.word) })
	var words [][]byte
	entries, places := make([]entry, len(parts)), make([]place, len(parts))
	for i, p := range parts {
		if i == 0 || !bytes.Equal(p.word, parts[i-1].word) {
			words = append(words, p.word)
		}
		entries[i], places[i] = p.entry, place{int32(i), int32(len(words) - 1)}
	}
	a.Automaton, a.table = ahocorasick.New(words, mask), newTable(entries, places, len(words))
	return a
}

// literalPart returns the rarest stretch of text, up to longest bytes, that has
// every bit of mask, or else the rarest single byte.
func literalPart(text masked.String, mask byte, longest int) (from, to int) {
	from, best := rarestWindow(text, 1)
	to = from + 1
	start, sum := 0, masked.Rarity(0)
	for i := range text.Value {
		if text.MaskAt(i)&mask != mask {
			start, sum = i+1, 0
			continue
		}
		if sum += text.RarityAt(i); i-start == longest {
			sum -= text.RarityAt(start)
			start++
		}
		if sum > best || sum == best && start == from {
			from, to, best = start, i+1, sum
		}
	}
	return from, to
}
