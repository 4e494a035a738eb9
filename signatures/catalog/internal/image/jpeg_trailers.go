package image

import (
	"bytes"
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/bmff"
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

// jpegTrailers is what a JPEG's metadata says of data after the image. Such data
// counts as part of the file only where its own structure proves that it is.
type jpegTrailers struct {
	pictureIndex int64
	xmp, xmpSize int64
}

// follow returns the end of the file whose first image ends at end.
func (t jpegTrailers) follow(in *format.Input, end int64) (int64, string) {
	var pictures, video string
	if last, count := t.morePictures(in, end); count > 1 {
		end, pictures = last, format.Count(count, "picture")
	}
	if last := t.motionVideo(in, end); last > end {
		end, video = last, "motion photo"
	}
	return canonRecipeEnd(in, samsungTrailerEnd(in, end)), format.Join(pictures, video)
}

// morePictures follows a Multi-Picture Format index, which lists previews, depth
// maps, gain maps and the other eye's view.
func (t jpegTrailers) morePictures(in *format.Input, end int64) (last int64, count int) {
	if t.pictureIndex == 0 {
		return end, 1
	}
	const tagEntries, entrySize, mostPictures = 0xB002, 16, 256
	index := newTIFFReader(in, t.pictureIndex)
	fields, _, _ := index.directory(index.firstDirectory())
	last, count = end, 1
	for _, field := range fields {
		if field.tag != tagEntries {
			continue
		}
		for b := in.Peek(field.data, int(min(field.size, entrySize*mostPictures))); len(b) >= entrySize; b = b[entrySize:] {
			size, start := int64(index.order.Uint32(b[4:])), t.pictureIndex+int64(index.order.Uint32(b[8:]))
			// An editor may drop the pictures and keep the index.
			if start >= end && in.Is(start, "\xFF\xD8\xFF") && endsPicture(in, start+size) {
				last, count = max(last, start+size), count+1
			}
		}
		break
	}
	return last, count
}

// endsPicture allows for padding after the end marker, and for a cut.
func endsPicture(in *format.Input, end int64) bool {
	const longestPadding = 4096
	from := max(0, end-longestPadding)
	return in.Available(end) < end || bytes.Contains(in.Peek(from, int(end-from)), []byte{0xFF, markerEnd})
}

// motionVideo follows the clip that Android cameras append and announce in XMP.
func (t jpegTrailers) motionVideo(in *format.Input, end int64) int64 {
	xmp := in.Peek(t.xmp, int(t.xmpSize))
	if !bytes.Contains(xmp, []byte("MotionPhoto")) && !bytes.Contains(xmp, []byte("MicroVideo")) {
		return end
	}
	if !in.Is(end+4, "ftyp") {
		return end
	}
	return bmff.Walk(in, end).End
}

// samsungTrailerEnd follows named blocks to the directory that closes them,
// which must point back at the first.
func samsungTrailerEnd(in *format.Input, end int64) int64 {
	b := in.Peek(end, 12)
	if len(b) < 12 || b[0] != 0 || b[1] != 0 || !iff.IsName(b[8:]) {
		return end
	}
	if nameSize := binary.LittleEndian.Uint32(b[4:]); nameSize < 4 || nameSize > 64 {
		return end
	}
	// A search in proportion to the image keeps a run of tiny images linear.
	limit := end + min(16*end, 256<<20)
	for from := end; ; {
		directory := in.Index(from, limit-from, "SEFH")
		if directory < 0 {
			return end
		}
		count := int64(in.LE32(directory + 8))
		footer := directory + 12 + 12*count
		if count < 256 && in.Is(footer+4, "SEFT") {
			for entry := directory + 12; entry < footer; entry += 12 {
				if directory-int64(in.LE32(entry+4)) == end {
					return footer + 8
				}
			}
		}
		from = directory + 4
	}
}

// canonRecipeEnd follows the edits that Canon's photo software appends.
func canonRecipeEnd(in *format.Input, end int64) int64 {
	const label, headerSize, footerSize = "CANON OPTIONAL DATA\x00", 28, 64
	if in.Is(end, label) {
		if footer := end + headerSize + int64(in.BE32(end+24)); in.Is(footer, label) {
			return footer + footerSize
		}
	}
	return end
}
