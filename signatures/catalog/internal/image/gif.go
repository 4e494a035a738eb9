package image

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

var gifFormat = format.Format{
	Info: format.Info{
		Name: "gif", Group: format.Image, Description: "GIF image",
		MIME: "image/gif", Extensions: []string{"gif"},
	},
	Magics: []format.Magic{{Hex: "47 49 46 38 (37|39) 61"}},
	Check:  checkGIF,
}

const (
	gifExtension = 0x21
	gifImage     = 0x2C
	gifTrailer   = 0x3B

	longestGIFExtension = 16 << 20
	// mostGIFExtensions bounds those between two images.
	mostGIFExtensions = 256
)

func checkGIF(in *format.Input) format.Object {
	width, height := in.LE16(6), in.LE16(8)
	off := 13 + gifPaletteSize(in.U8(10))
	frames, extensions, proven := 0, 0, false
	detail := func() string {
		if frames > 1 {
			return format.Join(format.Dimensions(width, height), format.Count(frames, "frame"))
		}
		return format.Dimensions(width, height)
	}
	for whole := true; whole && extensions < mostGIFExtensions; {
		var data, limit int64
		switch in.U8(off) {
		case gifTrailer:
			if frames > 0 {
				return in.Sized(off+1, detail())
			}
		case gifExtension:
			label, size := in.U8(off+1), in.U8(off+2)
			fixed := label == 0xF9 && size == 4 || label == 0xFF && size == 11 || label == 0x01 && size == 12
			if fixed || label == 0xFE || proven {
				data, limit, proven = off+2, longestGIFExtension, proven || fixed
			}
			extensions++
		case gifImage:
			if data, limit = gifImageData(in, off); data > 0 {
				// Decoders grow the screen to fit a frame, but chance text should not pass.
				proven = proven || in.LE16(off+5) <= width && in.LE16(off+7) <= height
				frames, extensions = frames+1, 0
			}
		}
		if data == 0 {
			break
		}
		off, whole = skipGIFBlocks(in, data, data+limit)
	}
	if !proven {
		return format.Object{}
	}
	return in.Broken(off, detail())
}

func gifPaletteSize(flags byte) int64 {
	if flags&0x80 == 0 {
		return 0
	}
	return 3 << (flags&7 + 1)
}

// gifImageData returns where the blocks of the image at off start, or 0, and
// the most that its pixels can take.
func gifImageData(in *format.Input, off int64) (data, limit int64) {
	pixels := int64(in.LE16(off+5)) * int64(in.LE16(off+7))
	codeSize := off + 10 + gifPaletteSize(in.U8(off+9))
	if size := in.U8(codeSize); size < 1 || size > 11 {
		return 0, 0
	}
	return codeSize + 1, 1024 + 4*pixels
}

func skipGIFBlocks(in *format.Input, off, limit int64) (end int64, whole bool) {
	for off < limit {
		size := int64(in.U8(off))
		if size == 0 {
			return off + 1, !in.Short()
		}
		if in.Restarts(off, 1+size) {
			break
		}
		off += 1 + size
	}
	return off, false
}
