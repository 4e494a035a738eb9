package image

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

var sunRasterFormat = format.Format{
	Info: format.Info{
		Name: "sun-raster", Group: format.Image, Description: "Sun raster image",
		MIME: "image/x-sun-raster", Extensions: []string{"ras", "sun", "sr", "im1", "im8", "im24"},
	},
	Magics: []format.Magic{{Hex: "59 A6 6A 95 00 00 ?? ?? 00 00 ?? ?? 00 00 00 (01|04|08|18|20)"}},
	Check:  checkSunRaster,
}

func checkSunRaster(in *format.Input) format.Object {
	const headerSize, runLength = 32, 2
	width, height, depth := int64(in.BE32(4)), int64(in.BE32(8)), int64(in.BE32(12))
	size, coding, palette := int64(in.BE32(16)), in.BE32(20), int64(in.BE32(28))
	if !plausibleSize(width, height) || coding > 5 || in.BE32(24) > 2 || palette > 1<<16 {
		return format.Object{}
	}
	if coding != runLength {
		size = roundUp(width*depth, 16) / 8 * height
	}
	return in.Sized(headerSize+palette+size, format.Dimensions(width, height))
}
