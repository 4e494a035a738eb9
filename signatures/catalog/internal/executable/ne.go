package executable

import (
	"cmp"
	"slices"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The file ends with the last of its segments, resources and names.
var neFormat = format.Format{
	Info: format.Info{
		Name: "ne", Group: format.Executable, Description: "16-bit Windows or OS/2 program (NE)",
		MIME: "application/x-ms-ne-executable", Extensions: []string{"exe", "dll", "drv", "fon", "vbx", "scr", "cpl", "icl"},
	},
	Magics: dosMagics,
	Check:  checkNE,
}

func checkNE(in *format.Input) format.Object {
	const headerSize, hasRelocations, os2 = 64, 0x100, 1
	at := newHeader(in, "NE")
	if at < headerSize {
		return format.Object{}
	}
	header := in.Bytes(at, headerSize)
	if header == nil {
		return format.Object{}
	}
	field := func(offset int) int64 { return int64(le.Uint16(header[offset:])) }
	count, segments, resources, names, shift := field(0x1C), field(0x22), field(0x24), field(0x26), cmp.Or(field(0x32), 9)
	if segments != headerSize || segments+8*count > resources || resources > names || shift > 15 {
		return format.Object{}
	}
	var end extent
	end.cover(at, field(0x04)+field(0x06))
	end.cover(int64(le.Uint32(header[0x2C:])), field(0x20))
	for entry := range slices.Chunk(in.Bytes(at+segments, 8*int(count)), 8) {
		offset, size := int64(le.Uint16(entry))<<shift, cmp.Or(int64(le.Uint16(entry[2:])), 1<<16)
		if offset == 0 {
			continue
		}
		if le.Uint16(entry[4:])&hasRelocations != 0 {
			size += 2 + 8*int64(in.LE16(offset+size))
		}
		end.cover(offset, size)
	}
	if resources < names && header[0x36] != os2 {
		coverNEResources(in.Bytes(at+resources, int(names-resources)), &end)
	}
	return in.Sized(int64(end), format.Label(in.Peek(at+names+1, int(in.U8(at+names)))))
}

func coverNEResources(table []byte, end *extent) {
	const groupSize, entrySize = 8, 12
	if len(table) < 2 {
		return
	}
	shift := le.Uint16(table) & 15
	for table = table[2:]; len(table) >= groupSize && le.Uint16(table) != 0; {
		count := le.Uint16(table[2:])
		for table = table[groupSize:]; count > 0 && len(table) >= entrySize; count, table = count-1, table[entrySize:] {
			end.cover(int64(le.Uint16(table))<<shift, int64(le.Uint16(table[2:]))<<shift)
		}
	}
}
