package ahocorasick

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAgreesWithBruteForce(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for _, count := range []int{1, 2, 3, 10, 100, denseStates} {
		for _, letters := range []int{2, 5} {
			var words [][]byte
			for range count {
				word := make([]byte, 1+r.IntN(20))
				for i := range word {
					word[i] = byte('A' + r.IntN(letters))
				}
				words = append(words, word)
			}
			slices.SortFunc(words, bytes.Compare)
			words = slices.CompactFunc(words, bytes.Equal)
			var data []byte
			for range 100 {
				word := words[r.IntN(len(words))]
				data = append(data, word[:len(word)-r.IntN(2)]...)
			}

			var got, want [][2]int
			for last := range data {
				for i, word := range words {
					if bytes.HasSuffix(data[:last+1], word) {
						want = append(want, [2]int{last, i})
					}
				}
			}
			New(words, 0xDF).Scan(bytes.ToLower(data), func(word int32, last int) bool {
				got = append(got, [2]int{last, int(word)})
				return true
			})
			slices.SortFunc(got, func(a, b [2]int) int { return slices.Compare(a[:], b[:]) })
			if len(want) == 0 || !slices.Equal(got, want) {
				t.Errorf("%d words of %d letters: %d matches differ from the %d wanted", count, letters, len(got), len(want))
			}
		}
	}
}
