package image

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/bmff"
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var jpeg2000Format = format.Format{
	Info: format.Info{
		Name: "jpeg2000", Group: format.Image, Description: "JPEG 2000 image or codestream",
		MIME: "image/jp2", Extensions: []string{"jp2", "j2k", "j2c", "jpc", "jpf", "jpx", "jpm", "jph"},
	},
	Magics: []format.Magic{
		{Hex: "00 00 00 0C 6A 50 20 20 0D 0A 87 0A [4] 66 74 79 70"},
		{Hex: "FF 4F FF 51 00"},
	},
	Check: checkJPEG2000,
}

const (
	signatureBoxSize = 12
	mostImageBoxes   = 4096
)

func checkJPEG2000(in *format.Input) format.Object {
	if in.U8(0) == 0xFF {
		if in.Is(-4, "jp2c") || in.Is(-12, "jp2c") {
			return format.Object{}
		}
		return checkCodestream(in, 0)
	}
	var picture format.Object
	end := int64(signatureBoxSize)
	for range mostImageBoxes {
		box, ok := bmff.Read(in, end)
		known := box.Is("jp2c", "xml ", "uuid", "uinf", "jp2i", "asoc", "free", "jumb", "jpch", "jplh")
		if !ok || !known && (picture.Status != format.None || !iff.IsName(box.Type[:]) || box.Is("jP  ")) ||
			box.Is("ftyp") && end != signatureBoxSize {
			break
		}
		if end = box.End; box.Is("jp2c") && picture.Status == format.None {
			if picture = checkCodestream(in, box.Data); box.Open {
				end = max(end, picture.Length, picture.Fragment)
			}
		}
		if box.Open {
			break
		}
	}
	switch {
	case picture.Status == format.Valid:
		return in.Sized(end, picture.Detail)
	case end <= 64:
		return format.Object{}
	}
	return in.Broken(end, picture.Detail)
}

// checkCodestream gives lengths from the start of the input, not from start.
func checkCodestream(in *format.Input, start int64) format.Object {
	const startOfTile, endOfCodestream = 0xFF90, 0xFFD9
	width := int64(in.BE32(start+8)) - int64(in.BE32(start+16))
	height := int64(in.BE32(start+12)) - int64(in.BE32(start+20))
	if !plausibleSize(width, height) || int64(in.BE16(start+4)) != 38+3*int64(in.BE16(start+40)) {
		return format.Object{}
	}
	detail := format.Dimensions(width, height)
	off, segments, tiles := start+2, 0, 0
	for segments < mostImageBoxes && tiles < 1<<20 {
		marker := in.BE16(off)
		switch {
		case marker == endOfCodestream && tiles > 0:
			return in.Sized(off+2, detail)
		case marker == startOfTile && in.BE16(off+2) == 10:
			size := int64(in.BE32(off + 6))
			if size == 0 {
				// The last tile may run up to the end marker.
				size = in.Index(off, 4096+16*width*height, "\xFF\xD9") - off
			}
			if size < 14 {
				return in.Broken(off, detail)
			}
			off, tiles = off+size, tiles+1
		case marker >= 0xFF50 && marker < startOfTile && tiles == 0 && (marker != 0xFF51 || segments == 0):
			off, segments = off+2+int64(in.BE16(off+2)), segments+1
		default:
			return in.Broken(off, detail)
		}
	}
	return in.Broken(off, detail)
}
