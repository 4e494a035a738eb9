package document

import (
	"slices"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The header holds the length, which every table must lie within.
var woffFormat = format.Format{
	Info: format.Info{
		Name: "woff", Group: format.Document, Description: "WOFF web font",
		MIME: "font/woff", Extensions: []string{"woff"},
	},
	Magics: []format.Magic{{Hex: "77 4F 46 46 [8] 00 ?? 00 00"}},
	Check:  checkWOFF,
}

func checkWOFF(in *format.Input) format.Object {
	const headerSize, entrySize = 44, 20
	length, tables := int64(in.BE32(8)), int(in.BE16(12))
	entries := in.Bytes(headerSize, tables*entrySize)
	if len(entries) == 0 {
		return format.Object{}
	}
	for entry := range slices.Chunk(entries, entrySize) {
		offset, packed, size := int64(be.Uint32(entry[4:])), be.Uint32(entry[8:]), be.Uint32(entry[12:])
		if !printableTag(entry[:4]) || packed > size || offset+int64(packed) > length {
			return format.Object{}
		}
	}
	return in.Sized(length, format.Count(tables, "table"))
}

// The header holds the length, and the size of the one Brotli stream that fills most of it.
var woff2Format = format.Format{
	Info: format.Info{
		Name: "woff2", Group: format.Document, Description: "WOFF2 web font",
		MIME: "font/woff2", Extensions: []string{"woff2"},
	},
	Magics: []format.Magic{{Hex: "77 4F 46 32 [8] 00 ?? 00 00"}},
	Check:  checkWOFF2,
}

func checkWOFF2(in *format.Input) format.Object {
	const headerSize = 48
	length, tables, packed := int64(in.BE32(8)), int64(in.BE16(12)), int64(in.BE32(20))
	known := in.Is(4, "\x00\x01\x00\x00") || in.Is(4, "OTTO") || in.Is(4, "true") || in.Is(4, "ttcf")
	if !known || tables == 0 || packed == 0 || headerSize+2*tables+packed > length {
		return format.Object{}
	}
	return in.Sized(length, format.Count(tables, "table"))
}
