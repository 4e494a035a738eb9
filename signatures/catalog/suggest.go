package catalog

import "fmt"

// suggestion names the format, group or extension nearest to a mistyped one.
func suggestion(typed string, all []Format) string {
	const longestName = 32
	if len(typed) > longestName {
		return ""
	}
	var names, extensions []string
	for _, f := range all {
		names = append(names, f.Name, f.Group)
		extensions = append(extensions, f.Extensions...)
	}
	best, bestDistance := "", 2+len(typed)/4
	for _, name := range append(names, extensions...) {
		if d := editDistance(typed, name); d < bestDistance {
			best, bestDistance = name, d
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			d[i][j] = min(d[i-1][j], d[i][j-1], d[i-1][j-1]) + 1
			if a[i-1] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-1][j-1])
			}
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}
