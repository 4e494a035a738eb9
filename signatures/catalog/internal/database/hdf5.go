package database

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var hdf5Format = format.Format{
	Info: format.Info{
		Name: "hdf5", Group: format.Database, Description: "Hierarchical Data Format 5", MIME: "application/x-hdf5",
		Extensions: []string{"h5", "hdf5", "hdf", "he5", "nc", "mat"},
	},
	Magics: []format.Magic{{Hex: "89 48 44 46 0D 0A 1A 0A 0?"}},
	Check:  checkHDF5,
}

func checkHDF5(in *format.Input) format.Object {
	h, ok := header.LE(in, 0, 72)
	version := h.U8(8)
	// The addresses are base, one other, the end of the file and, later on, the root.
	widths, addresses, rootField := int64(9), int64(12), int64(3)
	if version < 2 {
		widths, addresses, rootField = 13, 24+4*version, 5
	}
	width := h.U8(widths)
	if !ok || version > 3 || !header.PowerOfTwo(width, 2, 8) || !header.PowerOfTwo(h.U8(widths+1), 2, 8) {
		return format.Object{}
	}
	length := h.Uint(addresses+2*width, width) - h.Uint(addresses, width)
	field, _ := header.LE(in, addresses+rootField*width, width)
	root := field.Uint(0, width)
	if !header.Within(length, 48, 1<<56) || !header.Within(root, 1, length) {
		return format.Object{}
	}
	rooted := in.Is(root, "OHDR") || in.Is(root, "\x01\x00")
	return header.Judge(in, length, header.If(!rooted, "no root group"), "superblock "+header.Version(version))
}
