package image

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var icnsFormat = format.Format{
	Info: format.Info{
		Name: "icns", Group: format.Image, Description: "Apple icon",
		MIME: "image/x-icns", Extensions: []string{"icns"},
	},
	Magics: []format.Magic{{Hex: "69 63 6E 73 0? [3] (69|54|49|73|6C|68|74|6E) [3] 00"}},
	Check:  checkICNS,
}

func checkICNS(in *format.Input) format.Object {
	const mostElements = 256
	length, off, count := int64(in.BE32(4)), int64(8), 0
	for off < length && count < mostElements {
		// An element's size counts its header.
		element, ok := iff.Read(in, binary.BigEndian, off)
		if !ok || element.Is("icns") || element.Size < iff.HeaderSize || off+element.Size > length {
			break
		}
		off, count = off+element.Size, count+1
	}
	if count == 0 {
		return format.Object{}
	}
	return in.Declared(length, off, format.Count(count, "element"))
}
