// Package image holds the formats of photos, drawings and icons.
package image

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats returns the package's formats.
func Formats() []format.Format {
	return []format.Format{
		jpegFormat, pngFormat, gifFormat, bmpFormat, tiffFormat, webpFormat, heifFormat,
		icoFormat, psdFormat, xcfFormat, pnmFormat, cr3Format, rafFormat,
		jpeg2000Format, jpegXLFormat, icnsFormat, aniFormat, ddsFormat, exrFormat, qoiFormat,
		dicomFormat, emfFormat, wmfFormat, pcxFormat, sunRasterFormat, dpxFormat, fitsFormat,
		sgiFormat, ilbmFormat,
	}
}

// longestSide is above the width and height of any real picture, and keeps
// products of them from overflowing.
const longestSide = 1 << 20

func plausibleSize(width, height int64) bool {
	return width > 0 && height > 0 && width <= longestSide && height <= longestSide
}

func roundUp(n, unit int64) int64 { return (n + unit - 1) / unit * unit }
