package secrets

import (
	"crypto/sha256"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var luksFormat = format.Format{
	Info: format.Info{
		Name: "luks", Group: format.Crypto, Description: "LUKS encrypted volume", MIME: header.Binary,
		Extensions: []string{"luks", "img", ""},
	},
	Magics: []format.Magic{{Hex: "4C 55 4B 53 BA BE 00 (01|02)"}},
	Volume: true,
	Check:  checkLUKS,
}

// checkLUKS gives no length: the payload runs to the end of whatever holds it.
func checkLUKS(in *format.Input) format.Object {
	const uuidAt, slotsAt, slotSize, active, inactive = 168, 208, 48, 0x00AC71F3, 0xDEAD
	h, ok := header.BE(in, 0, slotsAt+8*slotSize)
	if !ok || h.U8(uuidAt+8) != '-' || !h.Text(uuidAt, 40) || h.U8(72) == 0 || !h.Text(72, 32) {
		return format.Object{}
	}
	if h.U16(6) == 2 {
		return checkLUKS2(in, h)
	}
	var keys, end int64
	var fault string
	for i := range int64(8) {
		switch slot := h.Sub(slotsAt+i*slotSize, slotSize); slot.U32(0) {
		case active:
			keys, end = keys+1, max(end, slot.U32(40)*512+header.Product(slot.U32(44), h.U32(108)))
		case inactive:
		default:
			fault = "bad key slot"
		}
	}
	detail := format.Join("version 1", h.Label(8, 32)+"-"+h.Label(40, 32), format.Count(keys, "key"))
	if fault == "" && !in.Has(end) {
		return in.Broken(end, detail)
	}
	return header.Judge(in, 0, fault, detail)
}

func checkLUKS2(in *format.Input, h header.Header) format.Object {
	const sumAt, sumSize = 448, 64
	size, detail := h.U64(8), format.Join("version 2", h.Label(24, 48))
	if !header.PowerOfTwo(size, 16<<10, 4<<20) {
		return format.Object{}
	}
	hash := sha256.New()
	hash.Write(h.Field(0, sumAt))
	hash.Write(make([]byte, sumSize))
	summed := header.Body(in, sumAt+sumSize, size-sumAt-sumSize, "LUKS\xBA\xBE", func(piece []byte) { hash.Write(piece) })
	sound := summed && (!h.Is(72, "sha256\x00") || h.Is(sumAt, string(hash.Sum(nil))))
	return header.Judge(in, 0, header.If(!sound, header.BadChecksum), detail)
}

var bitLockerFormat = format.Format{
	Info: format.Info{
		Name: "bitlocker", Group: format.Crypto, Description: "BitLocker encrypted volume", MIME: header.Binary,
		Extensions: []string{"img", ""},
	},
	// BitLocker To Go looks like FAT, but for one of its GUIDs.
	Magics: []format.Magic{
		{Hex: "EB ?? 90 2D 46 56 45 2D 46 53 2D 00"},
		{Offset: toGoGUID, Hex: "3B D6 67 49 29 2E D8 4A 83 99 F6 A3 39 E3 D0 01"},
		{Offset: toGoGUID, Hex: "3B 4D A8 92 80 DD 0E 4D 9E 4E B1 E3 28 4E AE D8"},
	},
	Volume: true,
	Check:  checkBitLocker,
}

const toGoGUID = 424

func checkBitLocker(in *format.Input) format.Object {
	const magic, firstMethod = "-FVE-FS-", 0x8000
	h, ok := header.LE(in, 0, 512)
	toGo := h.Is(3, "MSWIN4.1")
	if !ok || !toGo && !h.Is(3, magic) || !header.PowerOfTwo(h.U16(11), 512, 4096) || !header.PowerOfTwo(h.U8(13), 1, 128) {
		return format.Object{}
	}
	// There are three copies of the metadata. Windows Vista gives the cluster of the first.
	copies := [3]int64{h.U64(176), h.U64(184), h.U64(192)}
	if toGo {
		copies = [3]int64{h.U64(440), h.U64(448), h.U64(456)}
	} else if h.U8(1) == 0x52 {
		copies = [3]int64{header.Product(h.U64(56), h.U16(11)*h.U8(13))}
	}
	if copies[0] == 0 {
		return format.Object{}
	}
	for _, at := range copies {
		if block, _ := header.LE(in, at, 112); block.Is(0, magic) {
			// The size is that of the part encrypted, which is all of it once the two states agree.
			var length int64
			if block.U16(10) == 2 && block.U16(12) == block.U16(14) {
				length = block.U64(16)
			}
			return header.Sound(in, length, header.If(toGo, "To Go"), header.Name(block.U16(100)-firstMethod,
				"AES-128 with diffuser", "AES-256 with diffuser", "AES-128-CBC", "AES-256-CBC", "AES-128-XTS", "AES-256-XTS"))
		}
	}
	return header.Judge(in, 0, "no metadata", header.If(toGo, "To Go"))
}
