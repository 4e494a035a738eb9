package image

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

var sgiFormat = format.Format{
	Info: format.Info{
		Name: "sgi", Group: format.Image, Description: "Silicon Graphics image",
		MIME: "image/x-sgi", Extensions: []string{"sgi", "rgb", "rgba", "bw"},
	},
	Magics: []format.Magic{{Hex: "01 DA (00|01) (01|02) 00 (02|03) [4] 00 (01|02|03|04)"}},
	Check:  checkSGI,
}

func checkSGI(in *format.Input) format.Object {
	const headerSize = 512
	sampleSize, width, height := int64(in.U8(3)), int64(in.BE16(6)), int64(in.BE16(8))
	if !plausibleSize(width, height) || in.BE32(104) > 3 || in.BE32(16) > 0xFFFF || in.BE32(12) > in.BE32(16) {
		return format.Object{}
	}
	rows, detail := height*int64(in.BE16(10)), format.Dimensions(width, height)
	if in.U8(2) == 0 {
		return in.Sized(headerSize+rows*width*sampleSize, detail)
	}
	// A table of where each packed row starts is followed by one of their sizes.
	var length int64
	for row := range rows {
		entry := headerSize + 4*row
		start, size := int64(in.BE32(entry)), int64(in.BE32(entry+4*rows))
		if start < headerSize+8*rows || size == 0 || size > (2*width+2)*sampleSize {
			return in.Broken(max(length, entry), detail)
		}
		length = max(length, start+size)
	}
	return in.Sized(length, detail)
}
