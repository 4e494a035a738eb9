package diskimage

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var vhdFormat = format.Format{
	Info: format.Info{
		Name: "vhd", Group: format.Filesystem, Description: "Virtual PC hard disk", MIME: "application/x-vhd",
		Extensions: []string{"vhd", "avhd", "vpc"},
	},
	Magics: []format.Magic{{Hex: "63 6F 6E 65 63 74 69 78 00 00 00 0? 00 01 00 00"}},
	Volume: true,
	Check:  checkVHD,
}

const vhdMagic = "conectix"

// checkVHD reports a fixed disk by its footer, which is all that marks it. The
// other types start with a copy of theirs.
func checkVHD(in *format.Input) format.Object {
	const fixed, differencing, unused = 2, 4, 0xFFFFFFFF
	footer, ok := header.BE(in, 0, 85)
	kind := footer.U32(60)
	if !ok || !header.Within(kind, fixed, differencing) {
		return format.Object{}
	}
	sum := header.ByteSum(footer.Bytes) - header.ByteSum(footer.Field(64, 4))
	fault, disk := header.If(^sum != footer.Sum(64), header.BadChecksum), diskOf(footer.U64(48))
	if kind == fixed {
		return header.Judge(in, sector, fault, "footer of a fixed "+disk)
	}
	h, _ := header.BE(in, footer.U64(16), 1024)
	block := h.U32(32)
	if !h.Is(0, "cxsparse") || !header.PowerOfTwo(block, sector, 1<<28) {
		return format.Object{}
	}
	detail := format.Join(header.Name(kind, "", "", "", "dynamic", "differencing"), disk)
	stored := block + header.RoundUp(block/sector, 8*sector)/8
	end := header.RoundUp(h.U64(16)+4*h.U32(28), sector)
	for locator := int64(576); locator < 768; locator += 24 {
		end = max(end, header.RoundUp(h.U64(locator+16)+h.U32(locator+8), sector))
	}
	if !eachEntry(in, h.U64(16), h.U32(28), 4, true, vhdMagic, func(_ int64, entry uint64) {
		if entry != unused {
			end = max(end, int64(entry)*sector+stored)
		}
	}) {
		return in.Broken(h.U64(16), detail)
	}
	// Writers leave some room before the footer.
	if at := in.Index(end, 128<<10, vhdMagic); at >= 0 {
		return header.Judge(in, at+sector, fault, detail)
	}
	return header.Judge(in, end+sector, "no footer", detail)
}
