package digest

import (
	"crypto/sha1"
	"fmt"
	"testing"

	"github.com/sigscan/sigscan/scan"
	"github.com/sigscan/sigscan/testdata/testkit"
)

func feed(t *testing.T, saved map[string]State, blocks ...scan.Block) *Set {
	s, err := New([]string{"sha1"}, saved, func() bool { return false })
	testkit.Must(t, err)
	for _, b := range blocks {
		s.Taps()[0].See(b)
	}
	return s
}

func TestAHashGoesOnFromItsSavedState(t *testing.T) {
	const hole = 3<<20 + 1
	saved := feed(t, nil, scan.Block{Length: 4, Data: []byte("abcd")}).Save()
	s := feed(t, saved, scan.Block{Offset: 2, Length: 4, Data: []byte("cdef")}, scan.Block{Offset: 6, Length: hole})
	if got, want := s.Sums(6 + hole)["sha1"], fmt.Sprintf("%x", sha1.Sum(append([]byte("abcdef"), make([]byte, hole)...))); got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
}

func TestThereIsNoHashOfPartOfAnInput(t *testing.T) {
	for what, b := range map[string]scan.Block{"damage": {Length: 2, Unreadable: true}, "a gap": {Offset: 1, Length: 1}, "an early end": {Length: 1}} {
		if sums := feed(t, nil, b).Sums(2); sums != nil {
			t.Errorf("%s gave %v", what, sums)
		}
	}
}
