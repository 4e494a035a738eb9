package database

import (
	"cmp"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var accessFormat = format.Format{
	Info: format.Info{
		Name: "access", Group: format.Database, Description: "Microsoft Access database", MIME: "application/x-msaccess",
		Extensions: []string{"mdb", "accdb", "mde", "accde", "mdw", "mda"},
	},
	Magics: []format.Magic{{Hex: "00 01 00 00 53 74 61 6E 64 61 72 64 20 (4A 65 74|41 43 45) 20 44 42 00 0? 0? 00 00"}},
	Check:  checkAccess,
}

func checkAccess(in *format.Input) format.Object {
	const dataPage, tablePage = "\x01\x01", "\x02\x01"
	// The header is masked with a fixed key stream, which shows where it was zero.
	const maskedStart = "\xB5\x6E\x03\x62"
	version, pageSize := int64(in.U8(20)), int64(4096)
	if version == 0 {
		pageSize = 2048
	}
	engine := cmp.Or(header.Name(version, "Jet 3", "Jet 4"), "ACE")
	switch {
	case in.Is(pageSize, dataPage) && in.Is(2*pageSize, tablePage):
		return header.Sound(in, 0, engine)
	case !in.Is(24, maskedStart):
		return format.Object{}
	case !in.Has(3 * pageSize):
		return in.Broken(3*pageSize, engine)
	}
	return header.Sound(in, 0, engine, "pages encrypted or foreign")
}

var eseFormat = format.Format{
	Info: format.Info{
		Name: "ese", Group: format.Database, Description: "Extensible Storage Engine database", MIME: "application/x-ms-ese",
		Extensions: []string{"edb", "dit", "dat", "sdb", "stm", "jfm", "mdb", "db", "vol"},
	},
	Magics: []format.Magic{{Offset: 4, Hex: "EF CD AB 89 2? 06 00 00 0? 00 00 00"}},
	Check:  checkESE,
}

// checkESE gives no length, which only the database's space tree records.
func checkESE(in *format.Input) format.Object {
	h, ok := header.LE(in, 0, 240)
	pageSize, state := cmp.Or(h.U32(236), 4096), h.U32(52)
	// The second page is a copy of the first.
	if !ok || !header.PowerOfTwo(pageSize, 2048, 32768) || !header.Within(state, 1, 7) || header.Repeats(in, pageSize, 240) {
		return format.Object{}
	}
	page, whole := header.LE(in, 8, min(pageSize, 4096)-8)
	return header.Judge(in, 0, header.If(!whole || page.XOR32() != h.Sum(0), header.BadChecksum),
		header.Size(pageSize)+" pages", header.Name(state, "", "just created", "dirty shutdown", "clean shutdown"))
}

var pstFormat = format.Format{
	Info: format.Info{
		Name: "pst", Group: format.Database, Description: "Outlook personal or offline folders", MIME: "application/vnd.ms-outlook",
		Extensions: []string{"pst", "ost", "pab", "nst"},
	},
	Magics: []format.Magic{{Hex: "21 42 44 4E [4] (53 4D|53 4F|41 42) ?? 00"}},
	Check:  checkPST,
}

func checkPST(in *format.Input) format.Object {
	const summed, firstMap = 471, 0x4400
	h, ok := header.LE(in, 0, 8+summed)
	version := h.U16(10)
	text, length := "Unicode", h.U64(184)
	if version < 21 {
		text, length = "ANSI", h.U32(168)
	}
	if !ok || !header.Within(version, 14, 37) || !header.Within(length, firstMap, 1<<44) {
		return format.Object{}
	}
	sound := header.BareCRC32(0, h.Field(8, summed)) == h.Sum(4)
	if platforms := "\x01\x01"; !sound && !h.Is(14, platforms) {
		return format.Object{}
	}
	return header.Judge(in, length, header.If(!sound, header.BadChecksum), text, header.If(h.Is(8, "SO"), "offline folders"))
}
