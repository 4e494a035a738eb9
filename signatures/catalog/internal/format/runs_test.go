package format

import (
	"bytes"
	"testing"
)

// hopper takes every four bytes that start with "r" for a record.
func hopper(in *Input) Object {
	var end int64
	for in.Is(end, "r") {
		end += 4
	}
	return in.Sized(end, "")
}

func TestRunsOfCopies(t *testing.T) {
	const copies = 10_000
	record := func(*Input) Part { return Part{Found: true, Next: 4} }
	readsAhead := func(in *Input) Object {
		in.Index(0, 1<<20, "trailer")
		return in.Sized(8, "")
	}
	for name, c := range map[string]struct {
		format Format
		status Status
		length int64
	}{
		"cut copies":   {Format{Check: hopper}, Damaged, 0},
		"whole copies": {Format{Check: readsAhead}, Valid, 8},
		"like parts":   {Format{Check: hopper, Part: record}, Valid, 8 * copies},
		"far magic":    {Format{Check: hopper, Magics: []Magic{{Offset: 1024}}}, Valid, 8 * copies},
	} {
		if got := c.format.Inspect(Over(bytes.Repeat([]byte("rec1rec2"), copies), 0)); got.Status != c.status || got.Length != c.length {
			t.Errorf("%s: got %+v", name, got)
		}
	}
	headed := append([]byte("root"), bytes.Repeat([]byte("rec1"), copies)...)
	if got := (&Format{Check: hopper}).Inspect(Over(headed, 0)); got.Length != int64(len(headed)) {
		t.Errorf("like records after a header: got %+v", got)
	}
}
