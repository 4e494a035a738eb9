package firmware

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var deviceTreeFormat = format.Format{
	Info: format.Info{
		Name: "dtb", Group: format.Firmware, Description: "Flattened device tree, or a U-Boot FIT image", MIME: header.Binary,
		Extensions: []string{"dtb", "dtbo", "itb", "fit", "img", ""},
	},
	Magics: []format.Magic{{Hex: "D0 0D FE ED [16] 00 00 00 1? 00 00 00 (0?|1?)"}},
	Check:  checkDeviceTree,
}

// The tokens of a tree's structure block.
const (
	beginNode = 1
	endNode   = 2
	property  = 3
	noOp      = 4
	endTree   = 9
)

func checkDeviceTree(in *format.Input) format.Object {
	h, ok := header.BE(in, 0, 40)
	size, at, names := h.U32(4), h.U32(8), h.U32(12)
	if !ok || at%4 != 0 || !header.Within(at, 36, size) || names+h.U32(32) > size || !header.Within(h.U32(16), 36, size) {
		return format.Object{}
	}
	var depth, nodes int64
	var model, kind string
	for at < size {
		token := in.BE32(at)
		at += 4
		switch token {
		case beginNode:
			if depth == 1 && in.Is(at, "images\x00") {
				kind = "FIT image"
			}
			name := in.Index(at, 512, "\x00")
			if name < 0 {
				return header.Judge(in, size, "bad node name", kind, model)
			}
			depth, nodes, at = depth+1, nodes+1, header.RoundUp(name+1, 4)
		case property:
			length, name := int64(in.BE32(at)), names+int64(in.BE32(at+4))
			if depth == 1 && (in.Is(name, "model\x00") || in.Is(name, "description\x00")) {
				model = format.Label(in.Peek(at+8, int(min(length, 128))))
			}
			at += 8 + header.RoundUp(length, 4)
		case endNode:
			depth--
		case noOp:
		default:
			fault := header.If(token != endTree || depth != 0, "bad structure")
			return header.Judge(in, size, fault, kind, model, format.Count(nodes, "node"))
		}
	}
	return header.Judge(in, size, "bad structure", kind, model)
}
