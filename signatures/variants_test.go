package signatures_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/sigscan/sigscan/signatures"
	"github.com/sigscan/sigscan/testdata/testkit"
)

func replacing(pairs ...string) func(string) string {
	return strings.NewReplacer(pairs...).Replace
}

func prefixing(prefix string) func(string) string {
	return func(text string) string { return prefix + text }
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	encoded := func(e encoding.Encoding) func(string) string {
		return func(text string) string {
			saved, err := e.NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
			testkit.Must(t, err)
			return saved
		}
	}
	for variant, save := range map[string]func(string) string{
		"clean":                prefixing(""),
		"UTF-8 with BOM":       prefixing("\uFEFF"),
		"two BOMs":             prefixing("\uFEFF\uFEFF"),
		"BOMs of joined files": replacing("\n", "\n\uFEFF"),
		"UTF-16LE":             encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":             encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16LE without BOM": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-16BE without BOM": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32LE":             encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"UTF-32BE":             encoded(utf32.UTF32(utf32.BigEndian, utf32.UseBOM)),
		"Windows-1252":         encoded(charmap.Windows1252),
		"CRLF":                 replacing("\n", "\r\n"),
		"CR CR LF":             replacing("\n", "\r\r\n"),
		"CR":                   replacing("\n", "\r"),
		"no last newline":      strings.TrimSpace,
		"Ctrl-Z":               func(text string) string { return text + "\x1A" },
		"blank lines":          func(text string) string { return "\n \n" + strings.ReplaceAll(text, "\n", "\n\n") },
		"blanks around lines":  replacing("\n", " \t\n  "),
		"non-breaking spaces":  replacing("\n", "\u00A0\n", " = ", "\u00A0=\u00A0", "4D 5A", "4D\u00A05A", "\t", "\u00A0", "#1 = ", "#1 = "),
		"Windows-1252 NBSP":    replacing("\n", "\xA0\n"),
	} {
		for name, want := range fixtures {
			t.Run(variant+"/"+name, func(t *testing.T) {
				loaded := read(t, "no-hint", save(fixture(t, name)), signatures.LoadOptions{})
				wantSignatures(t, loaded, want...)
				if variant != "Windows-1252" {
					wantProblems(t, loaded)
				} else if p := loaded.Problems[0]; p.Severity != signatures.Warning || !strings.Contains(p.Cause, variant) || hasMistake(loaded) {
					t.Errorf("want a warning about the encoding, got %v", loaded.Problems)
				}
			})
		}
	}
}

func TestTablesAsSpreadsheetsSaveThem(t *testing.T) {
	quoted := func(delimiter string) func(string) string {
		return func(text string) string {
			cells := replacing(`"an image, lossless"`, "note", ",", `"`+delimiter+`"`, "\n", "\"\n\"")
			return `"` + cells(strings.TrimSpace(text)) + `"`
		}
	}
	for variant, save := range map[string]func(string) string{
		"semicolons":        replacing(",", ";"),
		"tabs":              replacing(",", "\t"),
		"padded cells":      replacing(",", " ,\u00A0"),
		"all quoted":        quoted(","),
		"quoted semicolons": quoted(";"),
		"header case":       replacing("name,hex,offset", "NAME,Hex Signature,Offset (bytes)"),
		"title":             prefixing("File signatures,,,\n\"Exported, with care\"\n,,,\n"),
		"title like header": prefixing("Signatures\n"),
		"separator line":    func(text string) string { return "sep=;\n" + strings.ReplaceAll(text, ",", ";") },
		"empty rows":        replacing("\n", "\n,,,\n"),
		"empty last column": replacing("\n", ",\n"),
		"empty first column": func(text string) string {
			return "," + strings.ReplaceAll(text, "\n", "\n,")
		},
		"repeated header": replacing("digits,", "name,hex,offset,note\ndigits,"),
	} {
		t.Run(variant, func(t *testing.T) {
			loaded := read(t, "no-hint", save(fixture(t, "table.csv")), signatures.LoadOptions{})
			wantSignatures(t, loaded, fixtures["table.csv"]...)
			wantProblems(t, loaded)
		})
	}
}
