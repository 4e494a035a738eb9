package signatures

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sigscan/sigscan/signatures/pattern"
)

// Parse returns the signature for a hex pattern in the syntax of
// [pattern.Parse]. An empty name stands for the pattern as it was typed.
//
// The error has three lines: the column and cause, an excerpt, and a caret
// under the place. It wraps a *[pattern.SyntaxError].
func Parse(name, hex string) (Signature, error) {
	p, err := pattern.Parse(hex)
	if err != nil {
		var syntax *pattern.SyntaxError
		if errors.As(err, &syntax) {
			err = fmt.Errorf("%w\n%s", err, pointAt(hex, syntax.Offset))
		}
		return Signature{}, err
	}
	return Signature{Name: nameOr(name, strings.TrimSpace(hex)), Forms: []Form{{Pattern: p}}}, nil
}

func nameOr(name, typed string) string {
	if name != "" {
		return name
	}
	return clip(typed)
}

// clip shortens a text that is to be a name or part of a message.
func clip(text string) string {
	const longest = 64
	if len(text) <= longest {
		return text
	}
	count := 0
	for i := range text {
		if count++; count > longest {
			return text[:i] + "..."
		}
	}
	return text
}

// quote makes a user's text safe and short enough for a message.
func quote(text string) string {
	return strconv.Quote(clip(text))
}

// pointAt returns the text around offset, and a second line with a caret there.
func pointAt(text string, offset int) string {
	const reach = 32
	start, end := offset, offset
	for range reach {
		_, back := utf8.DecodeLastRuneInString(text[:start])
		_, ahead := utf8.DecodeRuneInString(text[end:])
		start, end = start-back, end+ahead
	}
	before, after := text[start:offset], text[offset:end]
	if start > 0 {
		before = "..." + before
	}
	if end < len(text) {
		after += "..."
	}
	before = escapeControls(before)
	indent := strings.Repeat(" ", utf8.RuneCountInString(before))
	return "  " + before + escapeControls(after) + "\n  " + indent + "^"
}

// escapeControls keeps a text from moving the cursor of a terminal.
func escapeControls(text string) string {
	var b strings.Builder
	for text != "" {
		r, width := utf8.DecodeRuneInString(text)
		if unicode.IsGraphic(r) && r != utf8.RuneError {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.Quote(text[:width]), `"`))
		}
		text = text[width:]
	}
	return b.String()
}
