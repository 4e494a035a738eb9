package system

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var dsStoreFormat = format.Format{
	Info: format.Info{
		Name: "ds-store", Group: format.System, Description: "macOS Finder .DS_Store", MIME: header.Binary,
		Extensions: []string{"ds_store", ""},
	},
	Magics: []format.Magic{{Hex: "00 00 00 01 42 75 64 31"}},
	Check:  checkDSStore,
}

// checkDSStore reads the allocator's list of blocks. Its offsets count from the fifth byte.
func checkDSStore(in *format.Input) format.Object {
	const base = 4
	h, ok := header.BE(in, 0, 20)
	root, size := h.U32(8), h.U32(12)
	if !ok || root != h.U32(16) || root < 32 || root%32 != 0 || !header.Within(size, 1032, 1<<20) {
		return format.Object{}
	}
	blocks := int64(in.BE32(base + root))
	// The first block listed is the list's own.
	if !header.Within(blocks, 1, size/4) || int64(in.BE32(base+root+8))&^31 != root {
		return in.Broken(base+root, "")
	}
	list, _ := header.BE(in, base+root+8, 4*blocks)
	end := root + size
	for i := range blocks {
		if address := list.U32(4 * i); address != 0 {
			end = max(end, address&^31+1<<(address&31))
		}
	}
	return header.Sound(in, base+end, format.Count(blocks, "block"))
}

var appleDoubleFormat = format.Format{
	Info: format.Info{
		Name: "appledouble", Group: format.System, Description: "AppleDouble or AppleSingle file", MIME: "application/applefile",
		// A "._" file takes the extension of the file that it describes.
		Extensions: []string{"appledouble", "as", ""},
	},
	Magics: []format.Magic{{Hex: "00 05 16 (00|07) 00 (01|02) 00 00"}},
	Check:  checkAppleDouble,
}

func checkAppleDouble(in *format.Input) format.Object {
	const listAt, entrySize = 26, 12
	entries := int64(in.BE16(listAt - 2))
	if !header.Within(entries, 1, 32) {
		return format.Object{}
	}
	list, _ := header.BE(in, listAt, entries*entrySize)
	listEnd := listAt + entries*entrySize
	end := listEnd
	for i := range entries {
		id, at, size := list.U32(i*entrySize), list.U32(i*entrySize+4), list.U32(i*entrySize+8)
		// Applications' own entries have the top bit set.
		if id == 0 || id > 15 && id < 1<<31 || size > 0 && at < listEnd {
			return format.Object{}
		}
		end = max(end, at+size)
	}
	return header.Sound(in, end, header.If(in.U8(3) == 0, "AppleSingle"), format.Count(entries, "part"))
}
