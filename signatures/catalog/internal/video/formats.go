// Package video holds the formats of moving pictures, and the containers that sound shares with them.
package video

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats are the package's formats.
var Formats = []format.Format{
	aviFormat, mp4Format, matroskaFormat, programStreamFormat, transportStreamFormat,
	asfFormat, flvFormat, realMediaFormat, swfFormat, ivfFormat, mxfFormat, y4mFormat,
}

// largestFile keeps sums of 64-bit sizes from overflowing.
const largestFile = 1 << 50
