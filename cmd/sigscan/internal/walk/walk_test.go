package walk

import (
	"os"
	"path"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sigscan/sigscan/testdata/testkit"
)

func TestGlobs(t *testing.T) {
	for _, c := range []struct {
		glob, path string
		want       bool
	}{
		{"*.log", "a/b/c.log", true}, {"*.log", "c.log.1", false}, {"[!a]*", "x/b", true}, {"b/", "a/b", true},
		{"a/*.log", "a/c.log", true}, {"a/*.log", "x/a/c.log", false}, {"./a", "b/a", false},
		{"**/c", "c", true}, {"a/**/c", "a/x/y/c", true}, {"a/**", "b/c", false},
	} {
		glob, err := ParseGlob(c.glob)
		testkit.Must(t, err)
		if dir, name := path.Split(c.path); matchesAny([]Glob{glob}, dir, name) != c.want {
			t.Errorf("%s on %s: want %v", c.glob, c.path, c.want)
		}
	}
}

func TestWildcardsExpandAsOnWindows(t *testing.T) {
	t.Chdir(t.TempDir())
	testkit.Must(t, os.Mkdir("[x]", 0o755))
	inBrackets := filepath.Join("[x]", "a[1].img")
	for _, name := range []string{"case.E01", "case.e02", "notes", inBrackets} {
		testkit.Must(t, os.WriteFile(name, nil, 0o644))
	}
	got := ExpandWildcards([]string{"CASE.E*", "none*", "-", filepath.Join("[x]", "a[?].*")})
	if want := []string{"case.E01", "case.e02", "none*", "-", inBrackets}; !slices.Equal(got, want) {
		t.Fatalf("got %q, want %q", got, want)
	}
}
