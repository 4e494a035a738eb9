package pattern_test

import (
	"fmt"
	"testing"

	"github.com/sigscan/sigscan/signatures/pattern"
	"github.com/sigscan/sigscan/testdata/testkit"
)

func TestAChoiceOfTwoBytesMatchesJustThose(t *testing.T) {
	for other := range 256 {
		p, err := pattern.Parse(fmt.Sprintf("(41|%02X)", other))
		testkit.Must(t, err)
		for b := range 256 {
			if got, want := testkit.ShortestMatch(p, []byte{byte(b)}, 0) == 1, b == 0x41 || b == other; got != want {
				t.Fatalf("(41|%02X) on %02X: got %v", other, b, got)
			}
		}
		if other == 0x61 && p[0].Kind != pattern.Bytes {
			t.Errorf("a letter's two cases stayed a choice")
		}
	}
}
