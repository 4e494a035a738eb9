package sheet

import (
	"regexp"
	"strings"
	"sync"
)

const remedy = "; format the column as text and enter the value again"

func lazily(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)^(?:` + expression + `)$`) })
}

var (
	scientific = lazily(`\d(?:[.,]\d+)?E[+-]\d{2,3}`)
	formatted  = lazily(`\d+\.\d+|\d+,\d|\d{1,3}(?:[,.']\d{3})+(?:[.,]\d+)?`)
	errorValue = lazily(`#(?:NAME\?|VALUE!|REF!|NUM!|N/A|DIV/0!|#+)`)
	date       = lazily(`(?:(?:19|20)\d\d-[01]\d-[0-3]\d|\d{1,4}/\d\d?/\d{1,4}|\d\d?\.\d\d?\.\d{2,4})(?:[ T][\d:]+)?|` +
		`\d\d?-` + month + `(?:-\d+)?|` + month + `-\d\d|\d\d?:\d\d(?::\d\d)? [AP]M`)
)

const month = `(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)`

// longestDamaged spares long patterns the expressions above.
const longestDamaged = 32

// IsScientific reports whether text is a number such as 1E+10.
func IsScientific(text string) bool {
	return len(text) <= longestDamaged && scientific().MatchString(text)
}

// Damage says how a spreadsheet has destroyed the hex digits that were typed
// into a cell, or returns "". Some such values still read as hex: 1E-10.
func Damage(text string) string {
	if len(text) > longestDamaged {
		return ""
	}
	if isNumber(text) && len(text)%2 == 1 {
		return "has an odd number of digits, as when a spreadsheet drops leading zeros" + remedy
	}
	switch {
	case !strings.ContainsAny(text, "+-.,'/:#"):
		return ""
	case IsScientific(text):
		return "is in scientific notation: a spreadsheet has turned the digits into a number" + remedy
	case formatted().MatchString(text):
		return "has separators or decimals: a spreadsheet has turned the digits into a number" + remedy
	case date().MatchString(text):
		return "looks like a date or time that a spreadsheet has made of it" + remedy + ", with spaces between the bytes"
	case errorValue().MatchString(text):
		return "is a spreadsheet's error value" + remedy
	}
	return ""
}

// MayBeRounded reports whether text is a number with zeros in all the places
// past the 15 that a spreadsheet keeps.
func MayBeRounded(text string) bool {
	const kept = 15
	return len(text) > kept && isNumber(text) && text[0] != '0' && strings.Trim(text[kept:], "0") == "" &&
		strings.Trim(text[kept-3:kept], "0") != ""
}

func isNumber(text string) bool {
	return text != "" && strings.Trim(text, "0123456789") == ""
}
