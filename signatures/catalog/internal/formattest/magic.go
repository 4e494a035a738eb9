package formattest

import (
	"bytes"

	"github.com/sigscan/sigscan/signatures/pattern"
	"github.com/sigscan/sigscan/testdata/testkit"
)

// A column is the byte values that a pattern allows at one fixed position.
type column [256]bool

// A magic is searched by its most telling column, and confirmed by the oracle.
type magic struct {
	offset  int64
	pattern pattern.Pattern
	columns []column
	anchor  int
}

func newMagic(offset int64, p pattern.Pattern) magic {
	m := magic{offset: offset, pattern: p}
	if m.columns, _ = leadingColumns(p); len(m.columns) == 0 {
		m.columns = []column{maskedColumn(0, 0)}
	}
	for i := range m.columns {
		if m.columns[i].commonness() < m.columns[m.anchor].commonness() {
			m.anchor = i
		}
	}
	return m
}

// starts returns the offsets of the candidates in data.
func (m *magic) starts(data []byte) (found []int64) {
	allowed := m.columns[m.anchor].values()
	for at := m.offset; at+int64(len(m.columns)) <= int64(len(data)); at++ {
		if len(allowed) == 1 {
			skip := bytes.IndexByte(data[at+int64(m.anchor):], allowed[0])
			if skip < 0 {
				break
			}
			at += int64(skip)
		} else if !m.columns[m.anchor][data[at+int64(m.anchor)]] {
			continue
		}
		if m.matches(data[at:]) {
			found = append(found, at-m.offset)
		}
	}
	return found
}

func (m *magic) matches(data []byte) bool {
	if len(data) < len(m.columns) {
		return false
	}
	for i := range m.columns {
		if !m.columns[i][data[i]] {
			return false
		}
	}
	return testkit.ShortestMatch(m.pattern, data, 0) >= 0
}

// leadingColumns describes p up to its first element of varying length, and
// reports whether that is all of it.
func leadingColumns(p pattern.Pattern) (columns []column, whole bool) {
	for _, e := range p {
		more, fixed := elementColumns(e)
		if columns = append(columns, more...); !fixed {
			return columns, false
		}
	}
	return columns, true
}

func elementColumns(e pattern.Element) (columns []column, fixed bool) {
	switch e.Kind {
	case pattern.Bytes:
		for i, value := range e.Value {
			mask := byte(0xFF)
			if e.Mask != nil {
				mask = e.Mask[i]
			}
			columns = append(columns, maskedColumn(value, mask))
		}
		return columns, true
	case pattern.Jump:
		return anyColumns(e.Min), e.Min == e.Max
	case pattern.Not:
		return anyColumns(len(e.Alternatives[0][0].Value)), true
	}
	columns, fixed = leadingColumns(e.Alternatives[0])
	for _, alternative := range e.Alternatives[1:] {
		other, whole := leadingColumns(alternative)
		fixed = fixed && whole && len(other) == len(columns)
		columns = columns[:min(len(columns), len(other))]
		for i := range columns {
			for _, value := range other[i].values() {
				columns[i][value] = true
			}
		}
	}
	return columns, fixed
}

func maskedColumn(value, mask byte) (c column) {
	for b := range c {
		c[b] = byte(b)&mask == value
	}
	return c
}

func anyColumns(n int) []column {
	columns, anything := make([]column, n), maskedColumn(0, 0)
	for i := range columns {
		columns[i] = anything
	}
	return columns
}

func (c *column) values() (values []byte) {
	for b, allowed := range c {
		if allowed {
			values = append(values, byte(b))
		}
	}
	return values
}

// commonness counts the values allowed, and the two that fill disks many times over.
func (c *column) commonness() int {
	n := len(c.values())
	if c[0x00] || c[0xFF] {
		n += 16
	}
	return n
}
