package verify

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sigscan/sigscan/signatures/pattern"
)

const (
	// MaxLength is the longest match that a pattern may have.
	MaxLength = 1 << 30
	// maxDepth is how deep choices may nest.
	maxDepth = 1000
)

var errTooLong = errors.New("a match could be longer than the limit of 1 GiB")

// An Extent is the least and the most bytes that something can span.
type Extent struct{ Min, Max int }

// Plus is the extent of e followed by other.
func (e Extent) Plus(other Extent) Extent { return Extent{e.Min + other.Min, e.Max + other.Max} }

// Fixed reports whether there is only one length.
func (e Extent) Fixed() bool { return e.Min == e.Max }

// Check returns the extent of p, or why p cannot be searched for. The rest of
// this package takes only patterns that passed.
func Check(p pattern.Pattern, maxGap int) (Extent, error) {
	if err := checkShape(p, 0); err != nil {
		return Extent{}, err
	}
	extent := measure(p, maxGap)
	if extent.Max > MaxLength {
		return Extent{}, errTooLong
	}
	if extent.Min == 0 {
		return Extent{}, errors.New("the pattern can match zero bytes")
	}
	return extent, nil
}

func checkShape(p pattern.Pattern, depth int) error {
	if depth > maxDepth {
		return fmt.Errorf("choices nest deeper than the limit of %d", maxDepth)
	}
	for i := range p {
		if err := checkElement(&p[i], depth); err != nil {
			return err
		}
	}
	return nil
}

func checkElement(e *pattern.Element, depth int) error {
	switch e.Kind {
	case pattern.Bytes:
		if e.Mask != nil && len(e.Mask) != len(e.Value) {
			return fmt.Errorf("a mask of %d bytes is on a value of %d", len(e.Mask), len(e.Value))
		}
		for i, mask := range e.Mask {
			if e.Value[i]&^mask != 0 {
				return fmt.Errorf("value %02X has bits outside its mask %02X", e.Value[i], mask)
			}
		}
	case pattern.Jump:
		if e.Min < 0 || e.Max < e.Min && e.Max != pattern.Open {
			return fmt.Errorf("the jump [%d-%d] is not a range of lengths", e.Min, e.Max)
		}
	case pattern.Choice, pattern.Not:
		if len(e.Alternatives) == 0 {
			return errors.New("a choice or negation has no alternatives")
		}
		for _, a := range e.Alternatives {
			if e.Kind == pattern.Not && (!isBytes(a) || len(a[0].Value) != len(e.Alternatives[0][0].Value)) {
				return errors.New("the alternatives of a negation must be bytes of one length")
			}
			if err := checkShape(a, depth+1); err != nil {
				return err
			}
		}
	default:
		return fmt.Errorf("unknown kind of element %d", e.Kind)
	}
	return nil
}

func isBytes(p pattern.Pattern) bool {
	return len(p) == 1 && p[0].Kind == pattern.Bytes && len(p[0].Value) > 0
}

// measure stops counting just past MaxLength, so that no sum overflows.
func measure(p pattern.Pattern, maxGap int) Extent {
	var sum Extent
	for i := range p {
		e := Measure(&p[i], maxGap)
		if e.Max > MaxLength-sum.Max {
			return Extent{MaxLength + 1, MaxLength + 1}
		}
		sum = sum.Plus(e)
	}
	return sum
}

// Measure returns the extent of one element.
func Measure(e *pattern.Element, maxGap int) Extent {
	switch e.Kind {
	case pattern.Bytes:
		return Extent{len(e.Value), len(e.Value)}
	case pattern.Jump:
		if e.Max == pattern.Open {
			return Extent{e.Min, max(e.Min, maxGap)}
		}
		return Extent{e.Min, e.Max}
	}
	extent := measure(e.Alternatives[0], maxGap)
	for _, a := range e.Alternatives[1:] {
		other := measure(a, maxGap)
		extent = Extent{min(extent.Min, other.Min), max(extent.Max, other.Max)}
	}
	return extent
}

// MatchesZeros reports whether p matches in a long enough run of zeros.
func MatchesZeros(p pattern.Pattern) bool {
	for i := range p {
		e := &p[i]
		switch e.Kind {
		case pattern.Bytes:
			for _, b := range e.Value {
				if b != 0 {
					return false
				}
			}
		case pattern.Choice, pattern.Not:
			if slices.ContainsFunc(e.Alternatives, MatchesZeros) == (e.Kind == pattern.Not) {
				return false
			}
		}
	}
	return true
}
