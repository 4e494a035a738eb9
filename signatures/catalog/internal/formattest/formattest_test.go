package formattest

import (
	"slices"
	"testing"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/pattern"
	"github.com/sigscan/sigscan/testdata/testkit"
)

func TestMagicsAgreeWithTheOracle(t *testing.T) {
	data := Noise(1, 4000)
	for i := range data {
		data[i] &= 0x11
	}
	for _, hex := range []string{"01 10", "?1 [2] 11", "(01 | 10 11) 00", "(01 01 | 10 11) 1?", "~00 [1-3] 11 11"} {
		p, err := pattern.Parse(hex)
		testkit.Must(t, err)
		var want []int64
		for at := 3; at < len(data); at++ {
			if testkit.ShortestMatch(p, data[at:], 0) >= 0 {
				want = append(want, int64(at-3))
			}
		}
		m := newMagic(3, p)
		if got := m.starts(data); len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s: %d candidates, want %d", hex, len(got), len(want))
		}
	}
}

func TestLaterPartsAreNoHits(t *testing.T) {
	records := format.Format{
		Info:   format.Info{Name: "records"},
		Magics: []format.Magic{{Hex: "52 45 43"}},
		Part:   func(*format.Input) format.Part { return format.Part{Found: true, Next: 4} },
		Check: func(in *format.Input) format.Object {
			var end int64
			for in.Is(end, "REC") {
				end += 4
			}
			return in.Sized(end, "")
		},
	}
	got := Scan(t, []format.Format{records}, []byte(".REC1REC2REC3.REC1"))
	want := []Hit{
		{Name: "records", Offset: 1, Object: format.Object{Status: format.Valid, Length: 12}},
		{Name: "records", Offset: 14, Object: format.Object{Status: format.Valid, Length: 4}},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
