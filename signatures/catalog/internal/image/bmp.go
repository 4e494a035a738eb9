package image

import (
	"fmt"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

var bmpFormat = format.Format{
	Info: format.Info{
		Name: "bmp", Group: format.Image, Description: "Windows or OS/2 bitmap",
		MIME: "image/bmp", Extensions: []string{"bmp", "dib", "rle"},
	},
	Magics: []format.Magic{{Hex: "42 4D [10] 00 00 (0C|10|28|34|38|40|6C|7C) 00 00 00"}},
	Check:  checkBMP,
}

// A bitmap is the header that BMP files and icons share.
type bitmap struct {
	headerSize, width, height, depth int64
	compression                      uint32
	// dataSize is that of the pixels, or 0 where it is not known.
	dataSize int64
}

func readBitmap(in *format.Input, off int64) (b bitmap, ok bool) {
	const coreHeader, infoHeader = 12, 40
	b.headerSize = int64(in.LE32(off))
	planes := off + 12
	if b.headerSize == coreHeader {
		b.width, b.height, planes = int64(in.LE16(off+4)), int64(in.LE16(off+6)), off+8
	} else {
		b.width, b.height = int64(int32(in.LE32(off+4))), int64(int32(in.LE32(off+8)))
		b.height = max(b.height, -b.height)
	}
	b.depth = int64(in.LE16(planes + 2))
	if b.headerSize >= infoHeader {
		b.compression, b.dataSize = in.LE32(off+16), int64(in.LE32(off+20))
	}
	if in.LE16(planes) != 1 || !plausibleSize(b.width, b.height) || b.compression > 6 {
		return b, false
	}
	if b.compression == 0 || b.compression == 3 || b.compression == 6 {
		b.dataSize = roundUp(b.width*b.depth, 32) / 8 * b.height
	}
	switch b.depth {
	case 1, 2, 4, 8, 16, 24, 32, 64:
		return b, true
	}
	// An embedded JPEG or PNG has its own depth.
	return b, b.depth == 0 && (b.compression == 4 || b.compression == 5)
}

func checkBMP(in *format.Input) format.Object {
	const fileHeader, profileHeader = 14, 124
	b, ok := readBitmap(in, fileHeader)
	declared, pixels := int64(in.LE32(2)), int64(in.LE32(10))
	if !ok || pixels < fileHeader+b.headerSize {
		return format.Object{}
	}
	length := pixels + b.dataSize
	if b.headerSize == profileHeader && in.Is(fileHeader+56, "DEBM") {
		length = max(length, fileHeader+int64(in.LE32(fileHeader+112))+int64(in.LE32(fileHeader+116)))
	}
	// Writers pad the file a little, and some leave nonsense in the size field.
	if declared > length && (declared-length <= 4096 || b.dataSize == 0) {
		length = declared
	}
	return in.Sized(length, format.Join(format.Dimensions(b.width, b.height), fmt.Sprintf("%d-bit", b.depth)))
}
