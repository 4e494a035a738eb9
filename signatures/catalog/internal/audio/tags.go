package audio

import (
	"bytes"
	"encoding/binary"
	"strconv"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

const (
	id3Header = 10
	id3v1Size = 128
	apeHeader = 32
)

// id3Size returns the size of the ID3v2 tag at off, or 0.
func id3Size(in *format.Input, off int64) int64 {
	const hasFooter = 0x10
	b := in.Peek(off, id3Header)
	if len(b) < id3Header || string(b[:3]) != "ID3" || b[3] < 2 || b[3] > 4 || b[4] != 0 ||
		b[5]&0x0F != 0 || (b[6]|b[7]|b[8]|b[9])&0x80 != 0 {
		return 0
	}
	size := id3Header + (int64(b[6])<<21 | int64(b[7])<<14 | int64(b[8])<<7 | int64(b[9]))
	if b[5]&hasFooter != 0 {
		size += id3Header
	}
	return size
}

// trailingTagsEnd returns the end of the tags that follow sound at off.
func trailingTagsEnd(in *format.Input, off int64) int64 {
	const mostTags = 8
	for range mostTags {
		size := trailingTagSize(in, off)
		if size == 0 {
			break
		}
		off += size
	}
	return off
}

func trailingTagSize(in *format.Input, off int64) int64 {
	const extendedSize = 227
	switch {
	case in.Is(off, "TAG+") && in.Is(off+extendedSize, "TAG"):
		return extendedSize
	case in.Is(off, "TAG"):
		return id3v1Size
	case in.Is(off, "APETAGEX"):
		const isHeader = 1 << 29
		if in.LE32(off+20)&isHeader == 0 {
			return apeHeader
		}
		return apeHeader + int64(in.LE32(off+12))
	case in.Is(off, "LYRICSBEGIN"):
		return lyricsSize(in, off)
	}
	// A tag with no footer is the start of another file.
	if size := id3Size(in, off); size > 0 && in.Is(off+size-id3Header, "3DI") {
		return size
	}
	return headlessAPESize(in, off)
}

// lyricsSize follows Lyrics3: fields with sizes in version 2, and text in version 1.
func lyricsSize(in *format.Input, start int64) int64 {
	const mostFields, longestVersion1 = 64, 5120
	off := start + int64(len("LYRICSBEGIN"))
	for range mostFields {
		if in.Is(off+6, "LYRICS200") {
			return off + 15 - start
		}
		size, err := strconv.ParseUint(string(in.Peek(off+3, 5)), 10, 32)
		if err != nil {
			break
		}
		off += 8 + int64(size)
	}
	if end := in.Index(start, longestVersion1, "LYRICSEND"); end >= 0 {
		return end + int64(len("LYRICSEND")) - start
	}
	return 0
}

// headlessAPESize follows the items of an APE tag that has only a footer.
func headlessAPESize(in *format.Input, start int64) int64 {
	const mostItems, longestKey = 256, 256
	off := start
	for range mostItems {
		item := in.Peek(off, 10)
		if len(item) < 10 || item[3] != 0 || binary.LittleEndian.Uint32(item[4:]) > 7 || !iff.IsName(item[8:]) {
			break
		}
		keyEnd := bytes.IndexByte(in.Peek(off+8, longestKey), 0)
		if keyEnd < 0 {
			break
		}
		off += 9 + int64(keyEnd) + int64(binary.LittleEndian.Uint32(item))
		if in.Is(off, "APETAGEX") {
			return off + apeHeader - start
		}
	}
	return 0
}
