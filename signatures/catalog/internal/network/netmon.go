package network

import (
	"fmt"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var netmonFormat = format.Format{
	Info: format.Info{
		Name: "netmon", Group: format.Network, Description: "Microsoft Network Monitor capture", MIME: header.Binary,
		Extensions: []string{"cap"},
	},
	Magics: []format.Magic{{Hex: "47 4D 42 55 0? 02 [3] (07|08)"}, {Hex: "52 54 53 53 0? 01 [3] (07|08)"}},
	Check:  checkNetmon,
}

func checkNetmon(in *format.Input) format.Object {
	h, ok := header.LE(in, 0, 48)
	table, tableSize := h.U32(24), h.U32(28)
	dated := header.Within(h.U16(10), 1, 12) && header.Within(h.U16(14), 1, 31) && h.U16(16) < 24 && h.U16(18) < 60
	if !ok || !dated || table < 48 || tableSize%4 != 0 {
		return format.Object{}
	}
	// The frame table comes last, unless user data or comments do.
	length := max(table+tableSize, h.U32(32)+h.U32(36), h.U32(40)+h.U32(44))
	fault := header.If(tableSize > 0 && !header.Within(int64(in.LE32(table)), 48, table), "bad frame table")
	return header.Judge(in, length, fault, fmt.Sprintf("version %d.%d", h.U8(5), h.U8(4)), format.Count(tableSize/4, "packet"))
}
