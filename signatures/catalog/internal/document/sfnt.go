package document

import (
	"slices"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// OpenType's table directory places every table, and each has a checksum.
var sfntFormat = format.Format{
	Info: format.Info{
		Name: "ttf", Group: format.Document, Description: "TrueType font",
		MIME: "font/ttf", Extensions: []string{"ttf", "otf", "tte"},
	},
	Kinds: []format.Info{
		{Name: "otf", Group: format.Document, Description: "OpenType font with CFF outlines", MIME: "font/otf", Extensions: []string{"otf", "ttf"}},
		{Name: "ttc", Group: format.Document, Description: "Font collection", MIME: "font/collection", Extensions: []string{"ttc", "otc"}},
	},
	// Version 1.0 is mostly zeros, so the search fields for 8 to 31 tables go with it.
	Magics: []format.Magic{
		{Hex: "00 01 00 00 00 0? 00 80 00 03 00 ?0 (4? | 5? | 6?)"},
		{Hex: "00 01 00 00 00 1? 01 00 00 04 00 ?0 (4? | 5? | 6?)"},
		{Hex: "74 72 75 65 00 (0? | 1?) (00 80 00 03 | 01 00 00 04)"},
		{Hex: "4F 54 54 4F 00 (0? | 1?)"},
		{Hex: "74 74 63 66 00 (01 | 02) 00 00 00 00"},
	},
	Check: checkSfnt,
}

const (
	sfntEntrySize = 16
	mostFonts     = 256
	mostTables    = 64
	largestFont   = 1 << 30
)

func printableTag(tag []byte) bool {
	return !slices.ContainsFunc(tag, func(c byte) bool { return c < ' ' || c > '~' })
}

// An sfntFont is one table directory.
type sfntFont struct {
	entries          []byte
	start, end, head int64
}

func readSfnt(in *format.Input, at int64) (font sfntFont, found bool) {
	count := int(in.BE16(at + 4))
	if count < 4 || count > mostTables {
		return font, false
	}
	font.entries, font.start = in.Bytes(at+12, count*sfntEntrySize), largestFont
	for entry := range slices.Chunk(font.entries, sfntEntrySize) {
		offset, size := int64(be.Uint32(entry[8:])), int64(be.Uint32(entry[12:]))
		if !printableTag(entry[:4]) || offset+size > largestFont {
			return font, false
		}
		if size > 0 {
			font.start, font.end = min(font.start, offset), max(font.end, offset+size)
		}
		if tag := string(entry[:4]); tag == "head" || tag == "bhed" {
			font.head = offset
		}
	}
	return font, font.head > 0
}

func (f sfntFont) hasHead(in *format.Input) bool { return in.BE32(f.head+12) == 0x5F0F3CF5 }

// badTable names the first table whose checksum is wrong.
func (f sfntFont) badTable(in *format.Input) string {
	room := f.end
	for entry := range slices.Chunk(f.entries, sfntEntrySize) {
		offset, size, want := int64(be.Uint32(entry[8:])), int64(be.Uint32(entry[12:])), be.Uint32(entry[4:])
		// The head table is summed before it is complete, and subsetting tools leave zeros.
		if room -= size; offset == f.head || want == 0 || room < 0 {
			continue
		}
		var sum uint32
		in.Sum(offset, size, func(b []byte) {
			for ; len(b) >= 4; b = b[4:] {
				sum += be.Uint32(b)
			}
			for i, c := range b {
				sum += uint32(c) << (24 - 8*i)
			}
		})
		if sum != want {
			return "bad checksum in " + format.Label(entry[:4])
		}
	}
	return ""
}

func padFont(in *format.Input, end int64) int64 {
	if in.Zeros(end, int(-end&3)) {
		return end + -end&3
	}
	return end
}

func checkSfnt(in *format.Input) format.Object {
	if in.Is(0, "ttcf") {
		return checkFontCollection(in)
	}
	font, found := readSfnt(in, 0)
	// The offsets of a font in a collection count from the collection's start.
	if !found || font.start != 12+int64(len(font.entries)) && !font.hasHead(in) {
		return format.Object{}
	}
	flaw := "no head table"
	if font.hasHead(in) && in.Has(font.end) {
		flaw = font.badTable(in)
	}
	object := in.Flawed(padFont(in, font.end), format.Count(len(font.entries)/sfntEntrySize, "table"), flaw)
	if in.Is(0, "OTTO") {
		object.Kind = "otf"
	}
	return object
}

func checkFontCollection(in *format.Input) format.Object {
	count, end, flaw := int64(in.BE32(8)), int64(0), ""
	if count == 0 || count > mostFonts {
		return format.Object{}
	}
	for i := range count {
		font, found := readSfnt(in, int64(in.BE32(12+4*i)))
		if !found && i == 0 {
			return format.Object{}
		}
		if !found {
			object := in.Broken(end, format.Count(count, "font"))
			object.Kind = "ttc"
			return object
		}
		if end = max(end, font.end); !font.hasHead(in) {
			flaw = "no head table"
		}
	}
	end = padFont(in, end)
	if signature := 12 + 4*count; in.Is(signature, "DSIG") {
		end = max(end, int64(in.BE32(signature+4))+int64(in.BE32(signature+8)))
	}
	object := in.Flawed(end, format.Count(count, "font"), flaw)
	object.Kind = "ttc"
	return object
}
