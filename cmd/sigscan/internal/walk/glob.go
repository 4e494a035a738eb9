package walk

import (
	"fmt"
	"path"
	"slices"
	"strings"
)

// A Glob matches a file's name or, if it has a slash, its path within the
// tree, where ** stands for any number of directories.
type Glob struct {
	parts    []string
	anchored bool
}

// ParseGlob checks a glob's syntax.
func ParseGlob(text string) (Glob, error) {
	trimmed := strings.ReplaceAll(strings.TrimSuffix(text, "/"), "[!", "[^")
	glob := Glob{anchored: strings.Contains(trimmed, "/")}
	glob.parts = strings.Split(strings.TrimPrefix(strings.TrimPrefix(trimmed, "./"), "/"), "/")
	for _, part := range glob.parts {
		if _, err := path.Match(part, ""); err != nil || part == "" {
			return Glob{}, fmt.Errorf("%q is not a glob: it is empty, or has an unclosed [ or a last backslash", text)
		}
	}
	return glob, nil
}

// matchesAny takes a name in a directory that is empty or ends with a slash.
func matchesAny(globs []Glob, dir, name string) bool {
	return slices.ContainsFunc(globs, func(g Glob) bool {
		if !g.anchored {
			return matchParts(g.parts, []string{name})
		}
		return matchParts(g.parts, strings.Split(dir+name, "/"))
	})
}

func matchParts(parts, names []string) bool {
	// reached[i] is set when the parts so far match names[:i].
	reached := make([]bool, len(names)+1)
	reached[0] = true
	for _, part := range parts {
		next := make([]bool, len(reached))
		for i := range next {
			if part == "**" {
				next[i] = reached[i] || i > 0 && next[i-1]
			} else if i > 0 && reached[i-1] {
				next[i], _ = path.Match(part, names[i-1]) // ParseGlob checked the syntax
			}
		}
		reached = next
	}
	return reached[len(names)]
}
