package archive

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Both the classic header and that of version 5 give the archive's length.
var stuffItFormat = format.Format{
	Info: format.Info{
		Name: "stuffit", Group: format.Archive, Description: "StuffIt archive",
		MIME: "application/x-stuffit", Extensions: []string{"sit", "sea"},
	},
	Magics: []format.Magic{
		{Hex: "53 49 54 21 [6] 72 4C 61 75"},
		{Hex: "53 74 75 66 66 49 74 20 28 63 29 31 39 39 37 2D [64] 1A 00 05"},
	},
	Check: checkStuffIt,
}

func checkStuffIt(in *format.Input) format.Object {
	if in.Is(0, "SIT!") {
		const headerSize, entrySize = 22, 112
		entry, length := in.Bytes(headerSize, entrySize), int64(in.BE32(6))
		if entry == nil || length < headerSize+entrySize || crc16(0, entry[:entrySize-2]) != be.Uint16(entry[entrySize-2:]) {
			return format.Object{}
		}
		return in.Sized(length, "classic")
	}
	length, first := int64(in.BE32(84)), int64(in.BE32(94))
	if first < 100 || first >= length || in.BE32(first) != 0xA5A5A5A5 {
		return format.Object{}
	}
	return in.Sized(length, "version 5")
}
