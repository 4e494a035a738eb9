package firmware

import (
	"bytes"
	"cmp"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var bzImageFormat = format.Format{
	Info: format.Info{
		Name: "bzimage", Group: format.Firmware, Description: "Linux x86 boot image", MIME: header.Binary,
		Extensions: []string{"bzimage", ""},
	},
	Magics: []format.Magic{{Offset: 510, Hex: "55 AA EB ?? 48 64 72 53 ?? 02"}},
	Check:  checkBzImage,
}

func checkBzImage(in *format.Input) format.Object {
	const sector, firstWideSize = 512, 0x204
	h, ok := header.LE(in, 0, 530)
	if !ok {
		return format.Object{}
	}
	var length int64
	if h.U16(518) >= firstWideSize && h.U32(500) != 0 {
		length = (1+cmp.Or(h.U8(497), 4))*sector + 16*h.U32(500)
		// The size is rounded up to 16 bytes, and not every build pads the file to it.
		if held := in.Available(length); held > length-16 {
			length = held
		}
	}
	// The release is followed by who built it, and when.
	release, _, _ := bytes.Cut(in.Peek(sector+h.U16(526), 64), []byte(" "))
	return header.Sound(in, length, header.If(h.U16(526) != 0, format.Label(release)))
}

var zImageFormat = format.Format{
	Info: format.Info{
		Name: "zimage", Group: format.Firmware, Description: "Linux ARM compressed kernel", MIME: header.Binary,
		Extensions: []string{"zimage", ""},
	},
	Magics: []format.Magic{{Offset: 36, Hex: "18 28 6F 01"}, {Offset: 36, Hex: "01 6F 28 18"}},
	Check:  checkZImage,
}

func checkZImage(in *format.Input) format.Object {
	h, ok := header.Read(in, 0, 52, in.U8(36) == 1)
	size := h.U32(44) - h.U32(40)
	// The image starts with a run of one instruction that does nothing.
	if !ok || !header.Within(size, 1024, 1<<27) || h.U32(8) == 0 || h.U32(8) != h.U32(12) || h.U32(8) != h.U32(16) {
		return format.Object{}
	}
	return header.Sound(in, size, header.If(h.Big || h.Is(48, "\x04\x03\x02\x01"), "big-endian"))
}

var arm64Format = format.Format{
	Info: format.Info{
		Name: "arm64-image", Group: format.Firmware, Description: "Linux ARM64 kernel", MIME: header.Binary,
		Extensions: []string{"image", ""},
	},
	Magics: []format.Magic{{Offset: 52, Hex: "00 00 00 00 41 52 4D 64"}},
	Check:  checkARM64,
}

// checkARM64 gives no length: the header's size is in memory, with the zeroed data.
func checkARM64(in *format.Input) format.Object {
	h, ok := header.LE(in, 0, 64)
	isBranch := func(at int64) bool { return h.U32(at)>>26 == 5 }
	if !ok || !h.Zero(32, 24) || h.U64(24) > 15 || h.U64(16) >= 1<<32 || h.U64(8)%4096 != 0 || !isBranch(0) && !isBranch(4) {
		return format.Object{}
	}
	return header.Sound(in, 0, header.If(h.U64(16) != 0, header.Size(h.U64(16))+" in memory"),
		header.Name(h.U64(24)>>1&3, "", "4 KiB pages", "16 KiB pages", "64 KiB pages"))
}
