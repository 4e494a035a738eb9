// Package yara reads the strings of YARA rules. It checks the structure of a
// rule, but does not look into what its condition means.
package yara

import (
	"strings"
	"unicode/utf8"

	"github.com/sigscan/sigscan/signatures/internal/textfile"
)

// A Handler is told what a file holds, in order.
type Handler interface {
	// Include is given the path in an include directive.
	Include(path textfile.Span)
	// String is given each well-formed string of a rule.
	String(Rule, String)
	// Stringless is given each rule that has only a condition.
	Stringless(Rule)
	// Mistake is given each syntax error. Parsing goes on after it.
	Mistake(*textfile.Error)
	// Done reports whether to stop.
	Done() bool
}

// A Rule is the heading of a rule.
type Rule struct {
	Name    string
	At      int
	Private bool
}

type parser struct {
	lexer
	handler Handler
}

func newLexer(text string) lexer {
	l := lexer{rest: textfile.Span{Text: text}}
	l.advance(0)
	return l
}

// Recognise reports whether text starts like a file of YARA rules.
func Recognise(text string) bool {
	return newLexer(text).startsStatement()
}

// startsStatement looks ahead on a copy of the lexer.
func (l lexer) startsStatement() bool {
	if l.takeWord("import") || l.takeWord("include") {
		return l.sees(`"`)
	}
	l.ruleModifiers()
	if !l.takeWord("rule") {
		return false
	}
	_, err := l.anyWord("")
	return err == nil && (l.sees("{") || l.sees(":"))
}

func (l *lexer) ruleModifiers() (private bool) {
	for range 2 {
		if l.takeWord("private") {
			private = true
		} else {
			l.takeWord("global")
		}
	}
	return private
}

// Parse reads a file of rules.
func Parse(text string, h Handler) {
	p := parser{newLexer(text), h}
	for !p.done() && !h.Done() {
		start := p.rest.At
		if err := p.statement(); err != nil {
			h.Mistake(err)
			if p.rest.At == start || !p.startsStatement() {
				p.skipLines(func() bool { return p.startsStatement() })
			}
		}
	}
}

func (p *parser) statement() *textfile.Error {
	include := p.takeWord("include")
	if !include && !p.takeWord("import") {
		return p.rule()
	}
	if !p.sees(`"`) {
		return p.expected("a name in double quotes")
	}
	// A path has no escapes, so that "rules\new.yar" works.
	line, _, _ := p.rest.From(1).Cut(`"`)
	if line.End() == p.rest.End() || strings.Contains(line.Text, "\n") {
		return &textfile.Error{At: p.rest.At, Cause: `expected a closing " on the same line`}
	}
	if p.advance(len(line.Text) + len(`""`)); include {
		p.handler.Include(line)
	}
	return nil
}

func (p *parser) rule() *textfile.Error {
	rule, err := p.heading()
	if err != nil {
		return err
	}
	if p.section("meta") {
		p.entries(p.metaEntry)
	}
	if p.section("strings") {
		if p.endsSection() {
			p.handler.Mistake(p.expected(`a string such as $a = "text"`))
		}
		p.entries(func() *textfile.Error { return p.stringEntry(rule) })
	} else if p.word() == "condition" {
		p.handler.Stringless(rule)
	}
	if p.handler.Done() {
		return nil
	}
	if !p.section("condition") {
		return p.expected("meta:, strings: and condition:, in that order")
	}
	return p.condition()
}

func (p *parser) heading() (rule Rule, err *textfile.Error) {
	rule.At = p.rest.At
	rule.Private = p.ruleModifiers()
	if !p.takeWord("rule") {
		return rule, p.expected("rule, import or include")
	}
	if rule.Name, err = p.anyWord("the rule's name"); err != nil {
		return rule, err
	}
	if p.take(":") {
		for p.word() != "" && !p.endsSection() {
			p.take(p.word())
		}
	}
	return rule, p.need("{")
}

func (l *lexer) section(name string) bool {
	start := l.rest
	if l.takeWord(name) && l.take(":") {
		return true
	}
	l.rest = start
	return false
}

// endsSection looks ahead on a copy of the lexer.
func (l lexer) endsSection() bool {
	return l.done() || l.sees("}") || l.startsStatement() || l.section("meta") || l.section("strings") || l.section("condition")
}

// entries reads a section. After a mistake it goes on with the next entry, so
// that one run shows all the mistakes of a rule.
func (p *parser) entries(entry func() *textfile.Error) {
	startsEntry := func() bool { return p.sees("$") || p.endsSection() && !p.sees("}") }
	for !p.endsSection() && !p.handler.Done() {
		start := p.rest.At
		if err := entry(); err != nil {
			p.handler.Mistake(err)
			if p.rest.At == start || !startsEntry() {
				p.skipLines(startsEntry)
			}
		}
	}
}

func (p *parser) metaEntry() *textfile.Error {
	if _, err := p.anyWord("the name of a meta value, strings: or condition:"); err != nil {
		return err
	}
	if err := p.need("="); err != nil {
		return err
	}
	if p.sees(`"`) {
		_, err := p.delimited()
		return err
	}
	p.take("-")
	_, err := p.anyWord("a text, a number, true or false")
	if err == nil && p.take(".") {
		_, err = p.anyWord("a digit")
	}
	return err
}

// condition skips to the rule's closing brace. It stops at whatever cannot be
// in a condition, so that a missing brace does not hide the next rule.
func (p *parser) condition() *textfile.Error {
	if p.sees("}") {
		return p.expected("a condition")
	}
	for !p.take("}") {
		switch {
		case p.endsSection(), p.sees("{"):
			return p.expected("the } that ends the rule")
		case p.sees(`"`), p.sees("/"):
			if _, err := p.delimited(); err != nil {
				return err
			}
		case p.take("=="), p.take("!="), p.take("<="), p.take(">="):
		case p.sees("="):
			return p.expected("a condition (strings go before it)")
		default:
			// A word after a sigil or a dot is a name, even if it reads "rule".
			_, width := utf8.DecodeRuneInString(p.rest.Text)
			if word := p.word(); word != "" {
				width = len(word)
			} else if strings.Contains("$#@!.", p.rest.Text[:1]) {
				width += len(leadingWord(p.rest.Text[1:]))
			}
			p.advance(width)
		}
	}
	return nil
}
