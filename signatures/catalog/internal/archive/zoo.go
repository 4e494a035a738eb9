package archive

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Entries are linked by offset, and an empty one ends the list.
var zooFormat = format.Format{
	Info: format.Info{
		Name: "zoo", Group: format.Archive, Description: "ZOO archive",
		MIME: "application/x-zoo", Extensions: []string{"zoo"},
	},
	Magics: []format.Magic{{Hex: "5A 4F 4F 20 [16] DC A7 C4 FD"}},
	Check:  checkZoo,
}

func checkZoo(in *format.Input) format.Object {
	const tag, shortEntry, longEntry = 0xFDC4A7DC, 51, 56
	at := int64(in.LE32(24))
	if at < 34 || in.LE32(24)+in.LE32(28) != 0 {
		return format.Object{}
	}
	for count := 0; ; count++ {
		next := int64(in.LE32(at + 6))
		if in.LE32(at) != tag || next != 0 && next < at+shortEntry || in.Short() {
			return in.Broken(at, members(count))
		}
		if next == 0 && in.U8(at+4) < 2 {
			return in.Sized(at+shortEntry, members(count))
		}
		if next == 0 {
			return in.Sized(at+longEntry+int64(in.LE16(at+shortEntry)), members(count))
		}
		at = next
	}
}
