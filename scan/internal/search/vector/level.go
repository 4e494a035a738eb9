// Package vector has the filters that skip the offsets where nothing can
// match, each in assembly and in Go.
package vector

import (
	"fmt"
	"slices"
)

// A Level is a set of CPU instructions.
type Level uint8

// The levels, from least to most capable.
const (
	Portable Level = iota
	NEON
	AVX2
	AVX512
)

var levelNames = [...]string{"portable", "neon", "avx2", "avx512"}

func (l Level) String() string { return levelNames[l] }

// Choose returns the best level that this CPU has, up to the named one. The
// empty name sets no limit.
func Choose(name string) (Level, error) {
	limit := int(AVX512)
	if name != "" {
		if limit = slices.Index(levelNames[:], name); limit < 0 {
			return 0, fmt.Errorf("unknown vector level %q: want avx512, avx2, neon or portable", name)
		}
	}
	best := Portable
	for _, level := range Levels() {
		if int(level) <= limit {
			best = level
		}
	}
	return best, nil
}
