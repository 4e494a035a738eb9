// Package image holds the formats of photos, drawings and icons.
package image

import (
	"bytes"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// Formats are the package's formats.
var Formats = []format.Format{
	jpegFormat, pngFormat, gifFormat, bmpFormat, tiffFormat, webpFormat, heifFormat,
	icoFormat, psdFormat, xcfFormat, pnmFormat, cr3Format, rafFormat,
	jpeg2000Format, jpegXLFormat, icnsFormat, aniFormat, ddsFormat, exrFormat, qoiFormat,
	dicomFormat, emfFormat, wmfFormat, pcxFormat, sunRasterFormat, dpxFormat, fitsFormat,
	sgiFormat, ilbmFormat,
}

// longestSide is above the width and height of any real picture, and keeps
// products of them from overflowing.
const longestSide = 1 << 20

func plausibleSize(width, height int64) bool {
	return width > 0 && height > 0 && width <= longestSide && height <= longestSide
}

// restarts reports whether a copy of the object's first bytes starts within the
// n bytes at off. A walk that meets many is hopping over a run of cut files.
func restarts(in *format.Input, off, n int64) bool {
	const compared = 12
	start := in.Peek(0, compared)
	return len(start) == compared && bytes.Contains(in.Peek(off, int(n)+compared-1), start)
}

func roundUp(n, unit int64) int64 { return (n + unit - 1) / unit * unit }
