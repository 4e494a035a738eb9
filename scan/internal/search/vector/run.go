package vector

import "github.com/sigscan/sigscan/scan/internal/search/masked"

// runStep is how many bytes the run kernel takes at a step.
const runStep = 4 * blockSize

// RunEnd is masked.RunEnd, which is its plain twin, in half the time for a long run.
func RunEnd(level Level, data []byte, at int) int {
	// Most runs are short, and the kernel wants to start at a cache line.
	start := at + blockSize + toCacheLine(&data[at])
	if steps := (len(data) - start) / runStep; steps > 0 && level != Portable {
		if end := masked.RunEnd(data[:start], at); end < start {
			return end
		}
		at = start - 1 + runKernel(level, data[start:], steps, data[at])
	}
	return masked.RunEnd(data, at)
}
