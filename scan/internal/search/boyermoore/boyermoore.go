// Package boyermoore finds a masked string by comparing from right to left,
// with the bad-character rule, the strong good-suffix rule and the Galil rule.
//
// Finding all matches takes linear time when any two bytes of the string match
// the same values or none in common, as in a literal or case-insensitive text.
// With wildcards it is correct, and the worst case is the product of the lengths.
package boyermoore

import "github.com/sigscan/sigscan/scan/internal/search/masked"

// A Matcher holds the tables of one string. It is safe for concurrent use.
type Matcher struct {
	text masked.String

	// badCharacter[b] is the distance from the last byte back to the nearest
	// earlier one that matches b. For "abcab": a 1, c 2, b 3, all others 5.
	badCharacter [256]int32

	// goodSuffix[i] is the least shift that can match after a mismatch at i: it
	// agrees with the bytes after i, and puts something else at i. For "abcab":
	// 3 3 3 5 1.
	goodSuffix []int32

	// After a match the string moves on by period, and its first overlap bytes
	// are then known to match (the Galil rule). For "abcab": 3 and 2.
	period, overlap int
}

// New builds the tables for text, which must not be empty.
func New(text masked.String) *Matcher {
	m := &Matcher{text: text, goodSuffix: make([]int32, text.Len())}
	m.fillBadCharacter()
	if actsAsLiteral(text) {
		m.fillLiteralShifts()
	} else {
		m.fillWildcardShifts()
	}
	return m
}

// A Cursor carries what one search has learnt about its data to the next. The
// zero value is ready for new data.
type Cursor struct {
	at    int // no match starts between the last search's from and here
	known int // how many bytes are known to match at at

	// Compared counts the bytes compared.
	Compared int
}

// Next returns the first match that starts in data[from:to], or -1. From one
// call to the next with the same cursor, from must not decrease.
func (m *Matcher) Next(c *Cursor, data []byte, from, to int) int {
	value, last := m.text.Value, m.text.Len()-1
	to = min(to, len(data)-last)
	at, known, compared := c.at, c.known, 0
	// Walking up to a near from keeps the Galil rule, and so the linear bound.
	if from-at > last {
		at, known = from, 0
	}
	found := -1
	for at < to {
		i := last
		for i >= known && data[at+i]&m.text.MaskAt(i) == value[i] {
			i--
		}
		compared += last - i
		if i >= known {
			compared++
			at += max(int(m.goodSuffix[i]), int(m.badCharacter[data[at+i]])-(last-i))
			known = 0
			continue
		}
		if at >= from {
			found, known = at, last+1
			break
		}
		at, known = at+m.period, m.overlap
	}
	c.at, c.known = at, known
	c.Compared += compared
	return found
}
