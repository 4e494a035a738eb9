package archive

import (
	"hash/crc32"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// Every header's CRC is checked. The magic includes the type that only the main header has.
var arjFormat = format.Format{
	Info: format.Info{
		Name: "arj", Group: format.Archive, Description: "ARJ archive",
		MIME: "application/x-arj", Extensions: []string{"arj"},
	},
	Magics: []format.Magic{{Hex: "60 EA ?? 0? (1E | 22) [5] 02"}},
	Check:  checkArj,
}

func checkArj(in *format.Input) format.Object {
	const mark, shortestHeader, longestHeader, mainType = 0xEA60, 30, 2600, 2
	var next int64
	for count := -1; ; count++ {
		marked, size := in.LE16(next) == mark, int(in.LE16(next+2))
		if marked && size == 0 && count >= 0 {
			return in.Sized(next+4, members(count))
		}
		var header []byte
		if marked && size >= shortestHeader && size <= longestHeader {
			header = in.Bytes(next+4, size+4)
		}
		if header == nil || crc32.ChecksumIEEE(header[:size]) != le.Uint32(header[size:]) || count >= 0 && header[6] == mainType ||
			in.Loops(count, next) {
			if count < 0 {
				return format.Object{}
			}
			return in.Broken(next, members(count))
		}
		next += 8 + int64(size)
		for extensions := 0; in.LE16(next) != 0 && extensions < 16; extensions++ {
			next += 6 + int64(in.LE16(next))
		}
		if next += 2; count >= 0 {
			next += int64(le.Uint32(header[12:]))
		}
	}
}
