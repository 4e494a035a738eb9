// Package textfile turns a text file, however it was saved, into UTF-8 with
// line feeds, and keeps track of places in it.
package textfile

import (
	"encoding/binary"
	"errors"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const byteOrderMark = "\uFEFF"

// Decode reads UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and
// any kind of line end. Bytes that are not UTF-8 are taken as Windows-1252;
// guessedAt is the offset in text of the first of those, or -1.
func Decode(raw string) (text string, guessedAt int, err error) {
	if width, order := wideEncoding(raw); width > 1 {
		if raw, err = narrow([]byte(raw), width, order); err != nil {
			return "", -1, err
		}
	}
	// DOS ends a file with Ctrl-Z, and joining files leaves marks inside.
	text = strings.TrimSuffix(strings.TrimLeft(raw, byteOrderMark), "\x1A")
	text = strings.ReplaceAll(text, "\r\n", "\n")
	text = strings.ReplaceAll(text, "\r", "\n")
	text = strings.ReplaceAll(text, "\n"+byteOrderMark, "\n")
	if utf8.ValidString(text) {
		return text, -1, nil
	}
	text, guessedAt = fromWindows1252(text)
	return text, guessedAt, nil
}

// wideEncoding returns the size and byte order of the file's code units. With
// no mark it goes by the zero bytes of the first character, which is ASCII in
// nearly any signature file.
func wideEncoding(raw string) (width int, order binary.ByteOrder) {
	switch {
	case len(raw) < 2:
	case strings.HasPrefix(raw, "\xFF\xFE\x00\x00"), strings.HasPrefix(raw[1:], "\x00\x00\x00"):
		return 4, binary.LittleEndian
	case strings.HasPrefix(raw, "\x00\x00"):
		return 4, binary.BigEndian
	case strings.HasPrefix(raw, "\xFF\xFE"), raw[1] == 0:
		return 2, binary.LittleEndian
	case strings.HasPrefix(raw, "\xFE\xFF"), raw[0] == 0:
		return 2, binary.BigEndian
	}
	return 1, nil
}

func narrow(raw []byte, width int, order binary.ByteOrder) (string, error) {
	damaged := errors.New("the file starts like UTF-16 or UTF-32 text, but is cut short, damaged or not text")
	if len(raw)%width != 0 {
		return "", damaged
	}
	var b strings.Builder
	b.Grow(len(raw) / width)
	for ; len(raw) > 0; raw = raw[width:] {
		r := rune(order.Uint16(raw))
		if width == 4 {
			r = rune(order.Uint32(raw))
		} else if utf16.IsSurrogate(r) && len(raw) >= 4 {
			raw = raw[2:]
			if r = utf16.DecodeRune(r, rune(order.Uint16(raw))); r == utf8.RuneError {
				return "", damaged
			}
		}
		// U+0A0D is no character but CR LF in 8-bit text, appended to the file.
		if !utf8.ValidRune(r) || r == 0x0A0D {
			return "", damaged
		}
		b.WriteRune(r)
	}
	return b.String(), nil
}

// fromWindows1252 keeps what is valid UTF-8, because files that have been
// through several editors mix the two.
func fromWindows1252(mixed string) (text string, first int) {
	var b strings.Builder
	first = -1
	for mixed != "" {
		r, width := utf8.DecodeRuneInString(mixed)
		if r == utf8.RuneError && width == 1 {
			r = charmap.Windows1252.DecodeByte(mixed[0])
			if first < 0 && r != '\u00A0' {
				first = b.Len()
			}
		}
		b.WriteRune(r)
		mixed = mixed[width:]
	}
	return b.String(), first
}
