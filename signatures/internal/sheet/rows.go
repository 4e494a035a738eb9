// Package sheet reads the delimited text that spreadsheets save, and knows the
// ways in which they damage a value.
package sheet

import (
	"strings"

	"github.com/sigscan/sigscan/signatures/internal/textfile"
)

// MaxColumns is as wide as a spreadsheet gets.
const MaxColumns = 16384

// Row reads the trimmed cells of the row that s starts with. After an error,
// rest is the next line.
//
// encoding/csv cannot do this: it either refuses a quote inside a bare cell
// (5" disk), or lets an unclosed quote swallow the rows below without a word.
func Row(s textfile.Span, delimiter string) (cells []textfile.Span, rest textfile.Span, err *textfile.Error) {
	for rest = s; ; rest = rest.From(len(delimiter)) {
		start := rest
		var cell textfile.Span
		if cell, rest, err = readCell(rest, rune(delimiter[0])); err == nil && len(cells) == MaxColumns {
			err = &textfile.Error{At: start.At, Cause: "the row is past the limit of 16384 cells"}
		}
		if err != nil {
			_, rest, _ = start.Cut("\n")
			return nil, rest, err
		}
		cells = append(cells, cell.Trim())
		if !strings.HasPrefix(rest.Text, delimiter) {
			_, rest, _ = rest.Cut("\n")
			return cells, rest, nil
		}
	}
}

func readCell(s textfile.Span, delimiter rune) (cell, rest textfile.Span, err *textfile.Error) {
	endsCell := func(r rune) bool { return r == delimiter || r == '\n' }
	_, quoted := s.Until(func(r rune) bool { return endsCell(r) || !textfile.IsBlank(r) })
	if !strings.HasPrefix(quoted.Text, `"`) {
		cell, rest = s.Until(endsCell)
		return cell, rest, nil
	}
	inside := quoted.From(1)
	for rest = inside; ; rest = rest.From(1) {
		var closed bool
		if _, rest, closed = rest.Cut(`"`); !closed {
			return cell, rest, &textfile.Error{At: quoted.At, Cause: `the cell never ends; expected a closing "`}
		}
		if !strings.HasPrefix(rest.Text, `"`) {
			break
		}
	}
	cell = inside.To(rest.At - inside.At - 1)
	cell.Text = strings.ReplaceAll(cell.Text, `""`, `"`)
	stray, rest := rest.Until(endsCell)
	if stray.Trim().Text != "" {
		return cell, rest, &textfile.Error{At: quoted.At, Cause: `the cell goes on after its closing quote; write a quote inside it as ""`}
	}
	return cell, rest, nil
}

// Unprotect strips what people type to keep a cell from becoming a number:
// ="0001" or '0001.
func Unprotect(cell textfile.Span) textfile.Span {
	switch text := cell.Text; {
	case len(text) > 2 && strings.HasPrefix(text, `="`) && strings.HasSuffix(text, `"`):
		return cell.To(len(text) - 1).From(2)
	case strings.HasPrefix(text, "'") && strings.Count(text, "'") == 1:
		return cell.From(1)
	}
	return cell
}
