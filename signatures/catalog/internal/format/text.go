package format

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"
)

// longestLabel keeps a detail to a part of one line.
const longestLabel = 64

// Label turns a name field from the data into text for a detail: cut at the
// first NUL, trimmed, shortened, and with "?" for whatever does not print.
func Label(field []byte) string {
	field, _, _ = bytes.Cut(field, []byte{0})
	var label []rune
	for _, r := range string(bytes.TrimSpace(field)) {
		if len(label) == longestLabel {
			return string(label) + "..."
		}
		if r == unicode.ReplacementChar || !unicode.IsPrint(r) {
			r = '?'
		}
		label = append(label, r)
	}
	return string(label)
}

// Label16 is Label for a UTF-16 field.
func Label16(field []byte, order binary.ByteOrder) string {
	units := make([]uint16, min(len(field)/2, 4*longestLabel))
	for i := range units {
		units[i] = order.Uint16(field[2*i:])
	}
	return Label([]byte(string(utf16.Decode(units))))
}

// Join makes a detail of the facts that are not empty.
func Join(facts ...string) string {
	var kept []string
	for _, fact := range facts {
		if fact != "" {
			kept = append(kept, fact)
		}
	}
	return strings.Join(kept, ", ")
}

// Count returns "1 member" or "3 members".
func Count[N int | int64 | uint16 | uint32 | uint64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
