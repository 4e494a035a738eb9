package signatures

import (
	"encoding/binary"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// An encoder returns the bytes of a character, or nil if it has none.
type encoder func(rune) []byte

func findEncoder(name string) (e encoder, isUTF8 bool, err error) {
	key := strings.ToLower(strings.Map(func(r rune) rune {
		if r == '-' || r == '_' || r == ' ' {
			return -1
		}
		return r
	}, name))
	switch key {
	case "", "utf8":
		return func(r rune) []byte { return utf8.AppendRune(nil, r) }, true, nil
	case "utf16le", "utf16", "ucs2", "ucs2le", "wide":
		return utf16Encoder(binary.LittleEndian), false, nil
	case "utf16be", "ucs2be":
		return utf16Encoder(binary.BigEndian), false, nil
	case "utf32le", "utf32", "ucs4", "ucs4le":
		return utf32Encoder(binary.LittleEndian), false, nil
	case "utf32be", "ucs4be":
		return utf32Encoder(binary.BigEndian), false, nil
	case "ascii", "usascii":
		return byteEncoder(func(r rune) (byte, bool) { return byte(r), r < utf8.RuneSelf }), false, nil
	}
	if page := codePage(key); page != nil {
		return byteEncoder(page.EncodeRune), false, nil
	}
	return nil, false, fmt.Errorf("unknown encoding %s; expected utf-8, utf-16le, utf-16be, utf-32le, utf-32be, "+
		"ascii, latin-1, iso-8859-15, windows-1250, windows-1251, windows-1252, cp437, cp850, cp866, koi8-r, "+
		"macroman or ebcdic", quote(name))
}

func codePage(key string) *charmap.Charmap {
	switch key {
	case "latin1", "iso88591", "l1":
		return charmap.ISO8859_1
	case "latin9", "iso885915":
		return charmap.ISO8859_15
	case "windows1250", "cp1250":
		return charmap.Windows1250
	case "windows1251", "cp1251":
		return charmap.Windows1251
	case "windows1252", "cp1252":
		return charmap.Windows1252
	case "cp437", "ibm437":
		return charmap.CodePage437
	case "cp850", "ibm850":
		return charmap.CodePage850
	case "cp866", "ibm866":
		return charmap.CodePage866
	case "koi8r":
		return charmap.KOI8R
	case "macroman", "macintosh":
		return charmap.Macintosh
	case "ebcdic", "cp037", "ibm037":
		return charmap.CodePage037
	}
	return nil
}

func utf16Encoder(order binary.AppendByteOrder) encoder {
	return func(r rune) (encoded []byte) {
		for _, unit := range utf16.AppendRune(nil, r) {
			encoded = order.AppendUint16(encoded, unit)
		}
		return encoded
	}
}

func utf32Encoder(order binary.AppendByteOrder) encoder {
	return func(r rune) []byte { return order.AppendUint32(nil, uint32(r)) }
}

func byteEncoder(encode func(rune) (byte, bool)) encoder {
	return func(r rune) []byte {
		if c, ok := encode(r); ok {
			return []byte{c}
		}
		return nil
	}
}
