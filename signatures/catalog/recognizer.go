package catalog

import (
	"fmt"
	"slices"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/pattern"
)

// PartReach is the farthest that one member or frame of an object may start
// after the one before it. A part further on counts as a new object.
const PartReach = format.PartReach

// A Magic makes a candidate of the place Offset bytes before each match.
type Magic struct {
	Pattern pattern.Pattern
	Offset  int64
	// Family is that of the formats which the magic may start.
	Family string
	// Check numbers the check that decides on the candidate, in catalog order.
	Check int
	// Parts is set when the check gives a [Verdict] its Part and Next.
	Parts bool
}

// A Recognizer holds the magics and checks of some formats. A scanner searches
// for the magics, and puts each candidate to a [Checker].
type Recognizer struct {
	magics []Magic
	checks []check
}

// A check is a family of formats, and those of them that were asked for.
type check struct {
	family *format.Format
	wanted []Format
}

// NewRecognizer prepares the formats, which come from [Formats] or [Select].
func NewRecognizer(formats []Format) (*Recognizer, error) {
	wanted, known := make(map[string]bool, len(formats)), make(map[string]bool, len(formats))
	for _, f := range formats {
		wanted[f.Name] = true
	}
	r := &Recognizer{}
	for _, family := range families() {
		kinds := slices.DeleteFunc(describe(family), func(f Format) bool { return !wanted[f.Name] })
		if len(kinds) == 0 {
			continue
		}
		for _, f := range kinds {
			known[f.Name] = true
		}
		for _, magic := range family.Magics {
			p, err := pattern.Parse(magic.Hex)
			if err != nil {
				return nil, fmt.Errorf("magic of %s: %w", family.Name, err)
			}
			r.magics = append(r.magics, Magic{Pattern: p, Offset: magic.Offset, Family: family.Name, Check: len(r.checks), Parts: family.Part != nil})
		}
		r.checks = append(r.checks, check{family, kinds})
	}
	for _, f := range formats {
		if !known[f.Name] {
			return nil, fmt.Errorf("the catalog has no format %q", f.Name)
		}
	}
	return r, nil
}

// Magics returns what to search for, ordered by Check.
func (r *Recognizer) Magics() []Magic { return slices.Clone(r.magics) }
