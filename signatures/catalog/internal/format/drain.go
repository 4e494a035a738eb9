package format

import "io"

// Drain reads a decompressor over packed to its end, and reports whether that
// came without error and within about limit bytes.
func (in *Input) Drain(unpacked io.Reader, packed *Reader, limit int64) bool {
	var err error
	for total := int64(0); err == nil && total <= limit; {
		var n int64
		before := packed.Offset()
		n, err = io.CopyN(io.Discard, unpacked, 64<<10)
		if total += n; !in.Spend(min(n, 8*(packed.Offset()-before))) {
			return false
		}
	}
	return err == io.EOF
}
