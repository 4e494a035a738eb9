package system

import (
	"fmt"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

const memoryPage = 4096

var crashDumpFormat = format.Format{
	Info: format.Info{
		Name: "windows-dump", Group: format.System, Description: "Windows kernel crash dump", MIME: "application/x-ms-dmp",
		Extensions: []string{"dmp"},
	},
	Magics: []format.Magic{{Hex: "50 41 47 45 44 55 (4D 50|36 34) (0C|0F) 00 00 00"}},
	Check:  checkCrashDump,
}

func checkCrashDump(in *format.Input) format.Object {
	const fullDump = 1
	h, ok := header.LE(in, 0, 0xFA0)
	width, headerSize, machine, kind, pages := "32-bit", int64(memoryPage), int64(0x20), h.U32(0xF88), h.U32(0x68)
	if h.Is(6, "64") {
		width, headerSize, machine, kind, pages = "64-bit", 2*memoryPage, 0x30, h.U32(0xF98), h.U64(0x90)
	}
	if !ok || h.U32(12) >= 1<<20 || !header.Within(h.U32(machine), 1, 0xFFFF) || !header.Within(h.U32(machine+4), 1, 4096) {
		return format.Object{}
	}
	var length int64
	if kind == fullDump {
		length = headerSize + header.Product(pages, memoryPage)
	}
	return header.Sound(in, length, width, header.Name(kind, "", "full", "kernel", "", "small", "full", "kernel"),
		fmt.Sprintf("build %d, stop 0x%X", h.U32(12), h.U32(machine+8)))
}

var hibernationFormat = format.Format{
	Info: format.Info{
		Name: "hiberfil", Group: format.System, Description: "Windows hibernation file", MIME: header.Binary,
		Extensions: []string{"sys"},
	},
	// The page size follows a page number that is four or eight bytes wide.
	Magics: []format.Magic{
		{Hex: "68 69 62 72 [16-20] 00 10 00 00"}, {Hex: "48 49 42 52 [16-20] 00 10 00 00"},
		{Hex: "77 61 6B 65 [16-20] 00 10 00 00"}, {Hex: "57 41 4B 45 [16-20] 00 10 00 00"},
		{Hex: "52 53 54 52 [16-20] 00 10 00 00"}, {Hex: "48 4F 52 4D [16-20] 00 10 00 00"},
	},
	Check: checkHibernation,
}

func checkHibernation(in *format.Input) format.Object {
	const year1995, year2100 = 0x01BA << 48, 0x022F << 48
	h, ok := header.LE(in, 0, 40)
	if !ok || !header.Within(h.U32(12), 64, memoryPage) || h.U32(20) != memoryPage && h.U32(24) != memoryPage {
		return format.Object{}
	}
	resumed := header.If(h.Is(0, "wake") || h.Is(0, "WAKE"), "resumed")
	for _, at := range [...]int64{32, 24} {
		if written := h.U64(at); header.Within(written, year1995, year2100) {
			return header.Sound(in, 0, "written "+fileTime(written), resumed)
		}
	}
	if h.U64(32) != 0 {
		return format.Object{}
	}
	return header.Sound(in, 0, resumed)
}

var limeFormat = format.Format{
	Info: format.Info{
		Name: "lime", Group: format.System, Description: "LiME memory image", MIME: header.Binary,
		Extensions: []string{"lime", "mem", ""},
	},
	Magics: []format.Magic{{Hex: "45 4D 69 4C 01 00 00 00"}},
	Volume: true,
	Check:  checkLiME,
	Part: func(in *format.Input) format.Part {
		first, size := limeRange(in, 0)
		if next, nextSize := limeRange(in, limeHeaderSize+size); nextSize == 0 || next < first+size {
			return format.Part{Found: size > 0}
		}
		return format.Part{Found: size > 0, Next: limeHeaderSize + size}
	},
}

const limeHeaderSize = 32

// limeRange returns the address and size of the range at off, or zeros.
func limeRange(in *format.Input, off int64) (first, size int64) {
	h := header.Header{Bytes: in.Peek(off, limeHeaderSize)}
	first, last := h.U64(8), h.U64(16)
	if !h.Is(0, "EMiL\x01\x00\x00\x00") || !h.Zero(24, 8) || last <= first || last >= 1<<52 || (last+1)%8 != 0 {
		return 0, 0
	}
	return first, last - first + 1
}

func checkLiME(in *format.Input) format.Object {
	var end, ranges, address int64
	for {
		first, size := limeRange(in, end)
		if size == 0 || first < address {
			return header.Sound(in, end, format.Count(ranges, "range"))
		}
		end, ranges, address = end+limeHeaderSize+size, ranges+1, first+size
	}
}

var swapFormat = format.Format{
	Info: format.Info{
		Name: "linux-swap", Group: format.System, Description: "Linux swap area", MIME: header.Binary,
		Extensions: []string{"swap", ""},
	},
	// The magic ends the first page.
	Magics: []format.Magic{
		{Offset: 4<<10 - 10, Hex: swapMagic}, {Offset: 16<<10 - 10, Hex: swapMagic}, {Offset: 64<<10 - 10, Hex: swapMagic},
		{Offset: 4<<10 - 10, Hex: "53 31 53 55 53 50 45 4E 44 00"},
	},
	Volume: true,
	Check:  checkSwap,
}

const swapMagic = "53 57 41 50 53 50 41 43 45 32"

func checkSwap(in *format.Input) format.Object {
	h, ok := header.Read(in, 1024, 128, in.U8(1024) == 0)
	if !ok || h.U32(0) != 1 || h.U32(4) < 9 || h.U32(8) > h.U32(4) || !h.Zero(44, 84) {
		return format.Object{}
	}
	for page := int64(memoryPage); page <= 64<<10; page *= 4 {
		if asleep := in.Is(page-10, "S1SUSPEND"); asleep || in.Is(page-10, "SWAPSPACE2") {
			return header.Sound(in, (h.U32(4)+1)*page, h.Label(28, 16), header.If(asleep, "hibernation image"))
		}
	}
	return format.Object{}
}
