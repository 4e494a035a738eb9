package vector

const (
	// blockSize is how many offsets a kernel takes at a step.
	blockSize = 64
	// Batch is the number of candidates at which a Scan returns early.
	Batch = 512
)

// A Buffer receives candidates. Its slack is for the last block's.
type Buffer [Batch + 2*blockSize]uint32

// A Filter passes every offset where something may match, and few others.
type Filter interface {
	// Scan tries the offsets of data from the first, until it has tried n, or
	// found Batch candidates, or come near the end of data. It returns how many
	// it tried, at least one and perhaps more than n, and the candidates in
	// rising order. It never reads outside data, and n must not be past its end.
	Scan(data []byte, n int, out *Buffer) (tried int, candidates []uint32)
}

// wholeBlocks is how many blocks cover n offsets, less any for which a kernel
// that reads overhang bytes past a block would leave data.
func wholeBlocks(data []byte, n, overhang int) int {
	return max(0, min(n+blockSize-1, len(data)-overhang)/blockSize)
}

// passAll stands in for a kernel at the end of the data.
func passAll(n int, out *Buffer) (int, []uint32) {
	candidates := out[:min(n, Batch)]
	for i := range candidates {
		candidates[i] = uint32(i)
	}
	return len(candidates), candidates
}
