package signatures

import (
	"slices"
	"strings"

	"github.com/sigscan/sigscan/signatures/internal/textfile"
	"github.com/sigscan/sigscan/signatures/pattern"
)

// splitName parts a line of the project's format at the = after its name. A
// name may hold = and ; itself, but a mistyped option must never become part
// of it, so the name ends at the first = that a pattern may follow.
func splitName(line textfile.Span) (name string, rest textfile.Span) {
	if !strings.Contains(line.Text, "=") {
		return "", line
	}
	if strings.HasPrefix(line.Text, `"`) {
		if quoted, after, err := line.Unquote(); err == nil {
			if after = after.TrimLeft(); strings.HasPrefix(after.Text, "=") {
				return quoted, after.From(1)
			} else if endsValue(after) {
				return "", line
			}
		}
	}
	equals := findEquals(line)
	name = line.To(max(equals, 0)).Trim().Text
	if last := strings.LastIndexAny(name, "; \t"); last > 0 && isValue(name[:last]) &&
		(strings.Contains(name, ";") || startsOption(line.From(last+1))) {
		// As in 4D 5A offset=10.
		return "", line
	}
	return name, line.From(equals + 1)
}

// findEquals returns the offset of the = that ends a name, or -1.
func findEquals(line textfile.Span) int {
	const mostInName = 16
	equals, seen, afterBlank := -1, 0, true
	for i, r := range line.Text {
		here := line.From(i)
		if afterBlank && startsComment(here.Text) || r == ';' && (equals >= 0 || startsOption(here.From(1))) {
			break
		}
		if r == '=' {
			equals = i
			if seen++; seen > mostInName || !strings.Contains(here.Text[1:], "=") || startsValue(here.From(1).TrimLeft()) {
				break
			}
		}
		afterBlank = textfile.IsBlank(r)
	}
	return equals
}

func isValue(text string) bool {
	v, _, bad := readValue(textfile.Span{Text: text})
	if bad == nil {
		_, bad = v.pattern(TextOptions{})
	}
	return bad == nil
}

func startsValue(s textfile.Span) bool {
	if strings.HasPrefix(s.Text, `"`) {
		_, after, err := s.Unquote()
		return err != nil || endsValue(after) || after.TrimLeft() != after
	}
	word, _ := s.Until(endsOptionName)
	_, err := pattern.Parse(word.Text)
	return err == nil || strings.ContainsAny(s.Text[:1], "{([")
}

func startsComment(text string) bool {
	return text[0] == '#' || strings.HasPrefix(text, "//") || strings.HasPrefix(text, "/*")
}

func startsOption(s textfile.Span) bool {
	word, _ := s.TrimLeft().Until(endsOptionName)
	return slices.Contains(optionNames(), strings.ToLower(word.Text))
}

func endsValue(s textfile.Span) bool {
	return s.Text == "" || s.Text[0] == ';' || s.Text[0] == '#'
}
