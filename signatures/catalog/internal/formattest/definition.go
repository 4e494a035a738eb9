package formattest

import (
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

func (f searcher) testDefinition(t *testing.T, fixtures []Fixture) {
	if !slices.ContainsFunc(fixtures, func(x Fixture) bool { return f.gives(x.Want) }) {
		t.Errorf("%s has no fixture", f.Name)
	}
	if f.Check == nil || len(f.magics) == 0 {
		t.Errorf("%s needs a magic and a check", f.Name)
	}
	for _, info := range append([]format.Info{f.Info}, f.Kinds...) {
		if info.Name == "" || info.Name != strings.ToLower(info.Name) ||
			info.Group == "" || info.Description == "" || info.MIME == "" || len(info.Extensions) == 0 {
			t.Errorf("%+v needs a lower-case name, a group, a description, a MIME type and an extension", info)
		}
	}
	for i, m := range f.magics {
		if m.offset < 0 || m.offset > format.MaxMagicOffset {
			t.Errorf("%s: the offset of magic %q is out of range", f.Name, f.Magics[i].Hex)
		}
		if m.matches(make([]byte, len(m.columns)+4096)) {
			t.Errorf("%s: magic %q matches zeros", f.Name, f.Magics[i].Hex)
		}
	}
}

func printable(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}
