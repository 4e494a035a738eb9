package firmware

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var volumeFormat = format.Format{
	Info: format.Info{
		Name: "uefi-volume", Group: format.Firmware, Description: "UEFI firmware volume", MIME: header.Binary,
		Extensions: []string{"fv", "fd", "rom", "bin", ""},
	},
	Magics: []format.Magic{{Offset: 36, Hex: "00 00 00 00 5F 46 56 48 [5] 00 [5] (01|02)"}},
	Volume: true,
	Check:  checkVolume,
}

func checkVolume(in *format.Input) format.Object {
	const blockMap = 56
	h, ok := header.LE(in, 0, int64(in.LE16(48)))
	size, headerSize := h.U64(32), int64(len(h.Bytes))
	if !ok || headerSize < blockMap+16 || size < headerSize {
		return format.Object{}
	}
	var sum, mapped int64
	for at := int64(0); at < headerSize; at += 2 {
		sum += h.U16(at)
	}
	for at := int64(blockMap); at < headerSize; at += 8 {
		mapped += min(header.Product(h.U32(at), h.U32(at+4)), 1<<32)
	}
	if uint16(sum) != 0 && mapped != size {
		return format.Object{}
	}
	return header.Judge(in, size, header.If(uint16(sum) != 0, header.BadChecksum), volumeContent(h.U32(16)))
}

// volumeContent goes by the first 32 bits of the file system's GUID.
func volumeContent(guid int64) string {
	switch guid {
	case 0x7A9354D9:
		return "FFS 1"
	case 0x8C8CE578:
		return "FFS 2"
	case 0x5473C07A:
		return "FFS 3"
	case 0xFFF12B8D:
		return "variable store"
	}
	return ""
}

var capsuleFormat = format.Format{
	Info: format.Info{
		Name: "uefi-capsule", Group: format.Firmware, Description: "UEFI update capsule", MIME: header.Binary,
		Extensions: []string{"cap", "bin", "fd"},
	},
	// The GUIDs of the firmware management capsule, and of the older EFI one.
	Magics: []format.Magic{
		{Hex: "ED D5 CB 6D 2D E8 44 4C BD A1 71 94 19 9A D9 2A [2] 00 00"},
		{Hex: "BD 86 66 3B 76 0D 30 40 B7 0E B5 51 9E 2F C5 A0 [2] 00 00"},
	},
	Check: checkCapsule,
}

func checkCapsule(in *format.Input) format.Object {
	h, ok := header.LE(in, 0, 28)
	body, size := h.U32(16), h.U32(24)
	if !ok || body < 28 || !header.Within(size, body+8, 1<<30) || h.U32(20) >= 1<<19 {
		return format.Object{}
	}
	if managed := h.U8(0) == 0xED; !managed {
		return header.Sound(in, size)
	}
	list, _ := header.LE(in, body, 8)
	return header.Judge(in, size, header.If(list.U32(0) != 1, "no payload list"), format.Count(list.U16(6), "payload"))
}

var acpiFormat = format.Format{
	Info: format.Info{
		Name: "acpi", Group: format.Firmware, Description: "ACPI table", MIME: header.Binary,
		Extensions: []string{"aml", "dat", "bin", ""},
	},
	// DSDT, SSDT, RSDT and XSDT; FACP; APIC; and those that carry a licence or a program.
	Magics: []format.Magic{
		{Hex: "(44|53|52|58) 53 44 54 [2] 0? 00 0?"}, {Hex: "46 41 43 50 ?? 0? 00 00 0?"}, {Hex: "41 50 49 43 [2] 00 00 0?"},
		{Hex: "53 4C 49 43 76 01 00 00"}, {Hex: "4D 53 44 4D 55 00 00 00"}, {Hex: "57 50 42 54 ?? 0? 00 00 01"},
	},
	Check: checkACPI,
}

func checkACPI(in *format.Input) format.Object {
	const headerSize = 36
	h, ok := header.LE(in, 0, headerSize)
	size := h.U32(4)
	// The maker's name and the compiler's tell a table from a word in a string table.
	if !ok || size < headerSize || h.U8(8) == 0 || h.Zero(10, 1) || h.Zero(11, 1) || h.Zero(28, 1) || h.Zero(30, 1) ||
		!h.Text(10, 6) || !h.Text(16, 8) || !h.Text(28, 4) {
		return format.Object{}
	}
	var sum uint32
	summed := header.Body(in, 0, size, string(h.Field(0, 8)), func(piece []byte) { sum += header.ByteSum(piece) })
	return header.Judge(in, size, header.If(summed && byte(sum) != 0, header.BadChecksum),
		h.Label(0, 4), h.Label(10, 6), h.Label(16, 8), header.Unchecked(in, summed))
}
