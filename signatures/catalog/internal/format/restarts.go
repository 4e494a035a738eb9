package format

import "bytes"

// Restarts reports whether a copy of the object's first bytes starts early in
// the n bytes at off. A walk that meets one is hopping over a run of cut files.
func (in *Input) Restarts(off, n int64) bool {
	const compared, searched = 12, 1024
	start := in.Peek(0, compared)
	return len(start) == compared && bytes.Contains(in.Peek(off, int(min(n, searched))+compared-1), start)
}
