package output

import (
	"encoding/csv"
	"encoding/json"
	"strconv"
	"strings"
	"testing"
)

func TestCSVCellsStartNoFormula(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-": "'-", "@a": "'@a", "  =1": "'  =1", "＝1": "'＝1",
		"\tx": "\"'\tx\"", "a;=1": `"a;=1"`, `a"b`: `"a""b"`, "a=1": "a=1", "\x1b": `\x1b`, "": "",
	} {
		if got := string(appendCSV(nil, text)); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

// FuzzTextStaysText reads each encoding back with the standard library.
func FuzzTextStaysText(f *testing.F) {
	for _, seed := range []string{"a\tb\\n\"", "\xff\x00\u009b\u202e\ufffd", "é,\r\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		escaped := Escape(text)
		if back, err := strconv.Unquote(`"` + strings.ReplaceAll(escaped, `"`, `\"`) + `"`); err != nil || back != text || strings.ContainsFunc(escaped, steers) {
			t.Errorf("tsv: %q became %q", text, escaped)
		}
		var back string
		if encoded := appendJSON(nil, text); json.Unmarshal(encoded, &back) != nil || back != string([]rune(text)) || strings.ContainsFunc(string(encoded), steers) {
			t.Errorf("json: %q became %q", text, encoded)
		}
		row := string(appendCSV([]byte("x,"), text)) + ",y\n"
		if rows, err := csv.NewReader(strings.NewReader(row)).ReadAll(); err != nil || len(rows) != 1 || len(rows[0]) != 3 || strings.IndexAny(rows[0][1], "=+-@\t\r") == 0 {
			t.Errorf("csv: %q became %q", text, row)
		}
	})
}
