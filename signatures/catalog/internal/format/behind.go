package format

// Behind returns the n bytes before the object's start, or fewer where the data starts.
func (in *Input) Behind(n int) []byte {
	held := min(int64(n), in.start, LookBehind)
	return in.Peek(-held, int(held))
}
