// Package pattern parses hex patterns and describes what they match.
//
// Most programs need only package signatures. This package is for those that
// build or inspect a pattern element by element.
package pattern

import "slices"

// A Pattern matches its elements one after the other.
type Pattern []Element

// Kind tells which fields of an Element apply.
type Kind uint8

// The kinds of Element.
const (
	// Bytes matches len(Value) bytes: data[i]&Mask[i] == Value[i] for each i.
	// A nil Mask compares every bit.
	Bytes Kind = iota
	// Jump matches from Min to Max bytes of any value.
	Jump
	// Choice matches any one of Alternatives.
	Choice
	// Not matches as many bytes as each of Alternatives does, when none of
	// them matches. Each alternative is one Bytes element, all of one length.
	Not
)

// Open is the Max of a jump with no upper bound, such as [4-]. A scan bounds
// it with its maximum gap, or with Min where that is larger.
const Open = -1

// An Element is one step of a Pattern.
type Element struct {
	Kind         Kind
	Value, Mask  []byte
	Min, Max     int
	Alternatives []Pattern
}

// Literal returns the pattern that matches exactly b. It does not copy b.
func Literal(b []byte) Pattern {
	return Pattern{{Kind: Bytes, Value: b}}
}

// HasOpenJump reports whether p holds a jump with no upper bound.
func (p Pattern) HasOpenJump() bool {
	for _, e := range p {
		if e.Kind == Jump && e.Max == Open || slices.ContainsFunc(e.Alternatives, Pattern.HasOpenJump) {
			return true
		}
	}
	return false
}

// MinLength returns the length of the shortest match that p can have.
func (p Pattern) MinLength() int {
	total := 0
	for _, e := range p {
		shortest := len(e.Value) + e.Min
		for i, alternative := range e.Alternatives {
			if n := alternative.MinLength(); i == 0 || n < shortest {
				shortest = n
			}
		}
		total += shortest
	}
	return total
}
