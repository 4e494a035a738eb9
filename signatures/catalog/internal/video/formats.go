// Package video holds the formats of moving pictures, and the containers that sound shares with them.
package video

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats returns the package's formats.
func Formats() []format.Format {
	return []format.Format{
		aviFormat, mp4Format, matroskaFormat, programStreamFormat, transportStreamFormat,
		asfFormat, flvFormat, realMediaFormat, swfFormat, ivfFormat, mxfFormat, y4mFormat,
	}
}

// largestFile keeps sums of 64-bit sizes from overflowing.
const largestFile = 1 << 50
