package firmware

import (
	"slices"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var androidBootFormat = format.Format{
	Info: format.Info{
		Name: "android-boot", Group: format.Firmware, Description: "Android boot image", MIME: header.Binary,
		Extensions: []string{"img", ""},
	},
	Magics: []format.Magic{{Hex: "41 4E 44 52 4F 49 44 21"}},
	Check:  checkAndroidBoot,
}

func checkAndroidBoot(in *format.Input) format.Object {
	h, ok := header.LE(in, 0, 1652)
	version, page := h.U32(40), h.U32(36)
	// The sizes of the kernel, the ramdisk and up to three other parts.
	parts := [5]int64{h.U32(8), h.U32(16), h.U32(24)}
	switch version {
	case 0:
	case 1:
		parts[3] = h.U32(1632)
	case 2:
		parts[3], parts[4] = h.U32(1632), h.U32(1648)
	case 3, 4:
		if !header.Within(h.U32(20), 1580, 1596) {
			return format.Object{}
		}
		page, parts = 4096, [5]int64{h.U32(8), h.U32(12), (version - 3) * h.U32(1580)}
	default:
		// Before there were versions, Qualcomm kept the size of a device tree here.
		version, parts[3] = 0, version
	}
	if !ok || !header.PowerOfTwo(page, 2048, 128<<10) || parts[0]+parts[1] == 0 || slices.Max(parts[:]) > 1<<29 {
		return format.Object{}
	}
	length := page
	for _, size := range parts {
		length += header.RoundUp(size, page)
	}
	return header.Sound(in, length, header.Version(version), header.Size(parts[0])+" kernel", header.Size(parts[1])+" ramdisk")
}

var sparseFormat = format.Format{
	Info: format.Info{
		Name: "android-sparse", Group: format.Firmware, Description: "Android sparse image", MIME: header.Binary,
		Extensions: []string{"simg", "img", ""},
	},
	Magics: []format.Magic{{Hex: "3A FF 26 ED 01 00 00 00 (1C 00 0C|20 00 10) 00"}},
	Volume: true,
	Check:  checkSparse,
}

func checkSparse(in *format.Input) format.Object {
	const raw, fill, skip, checksum = 0xCAC1, 0xCAC2, 0xCAC3, 0xCAC4
	h, ok := header.LE(in, 0, 28)
	at, chunkHeader, block := h.U16(8), h.U16(10), h.U32(12)
	if !ok || block%4 != 0 || !header.Within(block, 512, 1<<26) || h.U32(20) == 0 {
		return format.Object{}
	}
	detail := format.Join(header.Size(h.U32(16)*block)+" unpacked", format.Count(h.U32(20), "chunk"))
	for range h.U32(20) {
		chunk, _ := header.LE(in, at, chunkHeader)
		stored := int64(-1)
		switch chunk.U16(0) {
		case raw:
			stored = chunk.U32(4) * block
		case fill, checksum:
			stored = 4
		case skip:
			stored = 0
		}
		if stored < 0 || chunk.U32(8) != chunkHeader+stored {
			return in.Broken(at, detail)
		}
		at += chunk.U32(8)
	}
	return header.Sound(in, at, detail)
}

var vbmetaFormat = format.Format{
	Info: format.Info{
		Name: "vbmeta", Group: format.Firmware, Description: "Android Verified Boot metadata", MIME: header.Binary,
		Extensions: []string{"img", ""},
	},
	Magics: []format.Magic{{Hex: "41 56 42 30 00 00 00 01 00 00 00"}},
	Check:  checkVBMeta,
}

func checkVBMeta(in *format.Input) format.Object {
	const headerSize = 256
	h, ok := header.BE(in, 0, 176)
	signature, auxiliary := h.U64(12), h.U64(20)
	if !ok || signature%64 != 0 || auxiliary%64 != 0 || signature+auxiliary > 1<<20 || h.U64(96)+h.U64(104) > auxiliary || h.U8(128) == 0 {
		return format.Object{}
	}
	return header.Sound(in, headerSize+signature+auxiliary, h.Label(128, 48), header.If(h.U32(28) == 0, "unsigned"))
}
