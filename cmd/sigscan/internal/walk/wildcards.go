package walk

import (
	"os"
	"path/filepath"
	"strings"
)

// ExpandWildcards does for paths what a Unix shell would have done, as the
// shells of Windows leave that to each program. A path that matches nothing
// stays, so that opening it reports the fault.
func ExpandWildcards(paths []string) (expanded []string) {
	for _, path := range paths {
		var matches []string
		// The question mark in \\?\C:\ is no wildcard.
		if _, err := os.Lstat(path); err != nil && strings.ContainsAny(strings.TrimPrefix(path, `\\?\`), "*?") {
			matches, _ = filepath.Glob(wildcardPattern(path)) // the pattern is well formed
		}
		if len(matches) == 0 {
			matches = []string{path}
		}
		expanded = append(expanded, matches...)
	}
	return expanded
}

// wildcardPattern makes brackets ordinary, and the last name match in any letter case.
func wildcardPattern(path string) string {
	dir, name := filepath.Split(path)
	var pattern strings.Builder
	pattern.WriteString(strings.ReplaceAll(dir, "[", "[[]"))
	for _, r := range name {
		if lower, upper := strings.ToLower(string(r)), strings.ToUpper(string(r)); lower != upper || r == '[' {
			pattern.WriteString("[" + lower + upper + "]")
		} else {
			pattern.WriteRune(r)
		}
	}
	return pattern.String()
}
