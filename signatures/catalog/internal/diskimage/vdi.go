package diskimage

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var vdiFormat = format.Format{
	Info: format.Info{
		Name: "vdi", Group: format.Filesystem, Description: "VirtualBox disk image", MIME: "application/x-virtualbox-vdi",
		Extensions: []string{"vdi"},
	},
	Magics: []format.Magic{{Offset: 64, Hex: "7F 10 DA BE 01 00 01 00"}},
	Volume: true,
	Check:  checkVDI,
}

func checkVDI(in *format.Input) format.Object {
	h, ok := header.LE(in, 0, 392)
	blockMap, data, block, blocks, stored := h.U32(340), h.U32(344), h.U32(376), h.U32(384), h.U32(388)
	kind := header.Name(h.U32(76), "", "dynamic", "fixed", "undo", "differencing")
	if !ok || kind == "" || !header.PowerOfTwo(block, sector, 1<<30) || stored > blocks || blockMap+4*blocks > data {
		return format.Object{}
	}
	return header.Sound(in, data+header.Product(stored, block+h.U32(380)), kind, diskOf(h.U64(368)))
}
