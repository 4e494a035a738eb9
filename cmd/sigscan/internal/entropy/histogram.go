package entropy

import (
	"bytes"
	"math"
	"sync"
)

// A histogram counts how often each byte value occurs.
type histogram [256]int64

const (
	// runStretch is how many bytes are tested at once for being a run: a sector.
	runStretch = 512
	// tableSpan is how many bytes the 32-bit tables take before they are emptied.
	tableSpan = 1 << 30
)

// count adds the bytes of data.
func (h *histogram) count(data []byte) {
	// Clearing and summing the tables costs about as much as 2 KiB of counting.
	for len(data) >= 4*runStretch {
		n := min(len(data), tableSpan) &^ (runStretch - 1)
		h.countStretches(data[:n])
		data = data[n:]
	}
	for _, b := range data {
		h[b]++
	}
}

// countStretches counts whole stretches. Neighbouring bytes go to different
// tables, so that a repeated value does not wait on its own last increment.
func (h *histogram) countStretches(data []byte) {
	// The padding keeps one value's counters from sharing their low address bits.
	var tables [8][256 + 8]uint32
	for ; len(data) >= runStretch; data = data[runStretch:] {
		s := (*[runStretch]byte)(data)
		if s[0] == s[runStretch-1] && bytes.Equal(s[1:], s[:runStretch-1]) {
			h[s[0]] += runStretch
			continue
		}
		for i := 0; i < runStretch-7; i += 8 {
			tables[0][s[i]]++
			tables[1][s[i+1]]++
			tables[2][s[i+2]]++
			tables[3][s[i+3]]++
			tables[4][s[i+4]]++
			tables[5][s[i+5]]++
			tables[6][s[i+6]]++
			tables[7][s[i+7]]++
		}
	}
	for v := range h {
		h[v] += int64(tables[0][v] + tables[1][v] + tables[2][v] + tables[3][v] +
			tables[4][v] + tables[5][v] + tables[6][v] + tables[7][v])
	}
}

func (h *histogram) merge(other *histogram) {
	for v, n := range other {
		h[v] += n
	}
}

// entropy returns the Shannon entropy in bits per byte of the total bytes counted.
func (h *histogram) entropy(total int64) float64 {
	small := smallWeights()
	var sum float64
	for _, n := range h {
		switch {
		case n == total:
			return 0
		case n < int64(len(small)):
			sum += small[n]
		default:
			sum += weight(n)
		}
	}
	return min(max(math.Log2(float64(total))-sum/float64(total), 0), 8)
}

// weight returns n log2 n. The conversion forbids a fused multiply-add, which
// would change the last digits from one CPU to another.
func weight(n int64) float64 {
	return float64(float64(n) * math.Log2(float64(n)))
}

// smallWeights spares most of the 256 logarithms that each block would cost.
var smallWeights = sync.OnceValue(func() *[2048]float64 {
	var weights [2048]float64
	for n := 1; n < len(weights); n++ {
		weights[n] = weight(int64(n))
	}
	return &weights
})
