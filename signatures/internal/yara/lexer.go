package yara

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sigscan/sigscan/signatures/internal/textfile"
)

// A lexer takes tokens from the front of rest, which never starts with white
// space or a finished comment.
type lexer struct {
	rest textfile.Span
	// unended is set once a /* has been found to have no */ after it.
	unended bool
}

// advance drops n bytes, and the white space and comments after them.
func (l *lexer) advance(n int) {
	for l.rest = l.rest.From(n).TrimLeft(); ; l.rest = l.rest.TrimLeft() {
		switch {
		case l.sees("//"):
			_, l.rest, _ = l.rest.Cut("\n")
		case l.sees("/*") && !l.unended:
			_, after, closed := l.rest.From(len("/*")).Cut("*/")
			if l.unended = !closed; closed {
				l.rest = after
			}
		default:
			return
		}
	}
}

func (l *lexer) done() bool { return l.rest.Text == "" }

func (l *lexer) sees(prefix string) bool { return strings.HasPrefix(l.rest.Text, prefix) }

func (l *lexer) take(prefix string) bool {
	found := l.sees(prefix)
	if found {
		l.advance(len(prefix))
	}
	return found
}

// word returns the identifier, keyword or number that comes next, or "".
func (l *lexer) word() string { return leadingWord(l.rest.Text) }

func leadingWord(text string) string {
	for i := range len(text) {
		if c := text[i]; c != '_' && c-'0' > 9 && (c|0x20)-'a' > 'z'-'a' {
			return text[:i]
		}
	}
	return text
}

func (l *lexer) takeWord(word string) bool {
	return l.word() == word && l.take(word)
}

func (l *lexer) anyWord(what string) (string, *textfile.Error) {
	word := l.word()
	if word == "" {
		return "", l.expected(what)
	}
	l.advance(len(word))
	return word, nil
}

func (l *lexer) need(token string) *textfile.Error {
	if l.take(token) {
		return nil
	}
	return l.expected(strconv.Quote(token))
}

func (l *lexer) expected(what string) *textfile.Error {
	const longest = 40
	found := "the end"
	if l.sees("/*") {
		found = "a comment that never ends"
	} else if !l.done() {
		_, width := utf8.DecodeRuneInString(l.rest.Text)
		found = strconv.Quote(l.rest.Text[:min(max(width, len(l.word())), longest)])
	}
	return &textfile.Error{At: l.rest.At, Cause: "expected " + what + ", found " + found}
}

// text reads a string in double quotes, and also returns it as it was typed.
func (l *lexer) text() (value string, typed textfile.Span, err *textfile.Error) {
	if !l.sees(`"`) {
		return "", typed, l.expected("a text in double quotes")
	}
	value, after, err := l.rest.Unquote()
	if err != nil {
		return "", typed, err
	}
	typed = l.rest.To(after.At - l.rest.At)
	l.advance(len(typed.Text))
	return value, typed, nil
}

// delimited reads a text or regular expression without decoding its escapes.
func (l *lexer) delimited() (textfile.Span, *textfile.Error) {
	text := l.rest.Text
	if l.sees("/*") {
		return textfile.Span{}, l.expected("*/")
	}
	for i := 1; i < len(text) && text[i] != '\n'; i++ {
		if text[i] == '\\' {
			i++
		} else if text[i] == text[0] {
			end := i + 1
			for text[0] == '/' && end < len(text) && (text[end] == 'i' || text[end] == 's') {
				end++
			}
			typed := l.rest.To(end)
			l.advance(end)
			return typed, nil
		}
	}
	return textfile.Span{}, &textfile.Error{At: l.rest.At, Cause: "expected a closing " + text[:1] + " on the same line"}
}

// hex reads a hex string, braces included.
func (l *lexer) hex() (textfile.Span, *textfile.Error) {
	start := l.rest
	for l.advance(1); !l.sees("}"); {
		n := strings.IndexAny(l.rest.Text, `}/$"{:`)
		if n <= 0 {
			l.rest = start
			return start, &textfile.Error{At: start.At, Cause: "expected a } to close this hex string"}
		}
		l.advance(n)
	}
	typed := start.To(l.rest.At + 1 - start.At)
	l.advance(1)
	return typed, nil
}

// skipLines moves on at least one line, to the first for which stop holds.
func (l *lexer) skipLines(stop func() bool) {
	for {
		_, l.rest, _ = l.rest.Cut("\n")
		if l.advance(0); l.done() || stop() {
			return
		}
	}
}
