package executable

import (
	"slices"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The file ends with the last of its pages, names and debug data.
var linearFormat = format.Format{
	Info: format.Info{
		Name: "le", Group: format.Executable, Description: "VxD, DOS extender or OS/2 program (LE, LX)",
		MIME: "application/x-ms-le-executable", Extensions: []string{"exe", "vxd", "386", "dll", "sys"},
	},
	Magics: dosMagics,
	Check:  checkLinear,
}

func checkLinear(in *format.Input) format.Object {
	const pageSize, mostPages, windows386 = 4096, 1 << 16, 4
	at := newHeader(in, "L")
	field := func(offset int64) int64 { return int64(in.LE32(at + offset)) }
	extended := in.Is(at, "LX\x00\x00")
	if at == 0 || !extended && !in.Is(at, "LE\x00\x00") || field(4) != 0 {
		return format.Object{}
	}
	pages, data := field(0x14), field(0x80)
	if pages == 0 || pages > mostPages || field(0x28) > pageSize || data <= at {
		return format.Object{}
	}
	var end extent
	if extended {
		for entry := range slices.Chunk(in.Bytes(at+field(0x48), 8*int(pages)), 8) {
			end.cover(data+int64(le.Uint32(entry))<<(field(0x2C)&15), int64(le.Uint16(entry[4:])))
		}
	} else {
		end.cover(data, (pages-1)*field(0x28)+field(0x2C))
	}
	end.cover(0, data)
	end.cover(field(0x88), field(0x8C))
	end.cover(field(0x98), field(0x9C))
	if in.LE16(at+0x0A) == windows386 {
		end.cover(field(0xB8), field(0xBC))
	}
	return in.Sized(int64(end), format.Join(string(in.Peek(at, 2)), format.Count(pages, "page")))
}
