package image

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

var emfFormat = format.Format{
	Info: format.Info{
		Name: "emf", Group: format.Image, Description: "Windows enhanced metafile",
		MIME: "image/emf", Extensions: []string{"emf"},
	},
	Magics: []format.Magic{{Offset: 40, Hex: "20 45 4D 46 00 00 01 00"}},
	Check:  checkEMF,
}

func checkEMF(in *format.Input) format.Object {
	const header, endOfFile, highestRecord = 1, 14, 122
	off, length := int64(in.LE32(4)), int64(in.LE32(48))
	if in.LE32(0) != header || off < 88 || off%4 != 0 || length <= off {
		return format.Object{}
	}
	for off < length {
		kind, size := in.LE32(off), int64(in.LE32(off+4))
		if kind <= header || kind > highestRecord || size < 8 || size%4 != 0 {
			break
		}
		if off += size; kind == endOfFile && off <= length {
			off = length
		}
	}
	return in.Declared(length, off, format.Count(in.LE32(52), "record"))
}

var wmfFormat = format.Format{
	Info: format.Info{
		Name: "wmf", Group: format.Image, Description: "Windows metafile",
		MIME: "image/wmf", Extensions: []string{"wmf"},
	},
	Magics: []format.Magic{
		{Hex: "D7 CD C6 9A [18] (01|02) 00 09 00 00 (01|03)"},
		{Hex: "01 00 09 00 00 03"},
	},
	Check: checkWMF,
}

func checkWMF(in *format.Input) format.Object {
	const placeable, placeableSize, headerSize = "\xD7\xCD\xC6\x9A", 22, 18
	if in.Is(-placeableSize, placeable) {
		return format.Object{}
	}
	var start int64
	if in.Is(0, placeable) {
		start = placeableSize
	}
	// Sizes are in 16-bit words.
	limit := start + 2*int64(in.LE32(start+6)) + placeableSize
	off, records := start+headerSize, 0
	for off < limit {
		size, function := 2*int64(in.LE32(off)), in.LE16(off+4)
		if size < 6 || off+size > limit || function > 0x0FFF || function == 0 && size != 6 {
			break
		}
		if off, records = off+size, records+1; function == 0 {
			if records > 1 && !in.Short() {
				return in.Sized(off, format.Count(records, "record"))
			}
			break
		}
	}
	if records < 4 && (start == 0 || records == 0) {
		return format.Object{}
	}
	return in.Broken(off, "")
}
