package firmware

import (
	"fmt"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var descriptorFormat = format.Format{
	Info: format.Info{
		Name: "intel-flash", Group: format.Firmware, Description: "SPI flash with an Intel flash descriptor", MIME: header.Binary,
		Extensions: []string{"rom", "bin", "fd", ""},
	},
	Magics: []format.Magic{{Offset: 16, Hex: "5A A5 F0 0F 03"}},
	Volume: true,
	Check:  checkDescriptor,
}

func checkDescriptor(in *format.Input) format.Object {
	const unit = 4096
	table := 16 * int64(in.U8(22))
	regions, ok := header.LE(in, table, 20)
	// The first region is the descriptor, in the first 4 KiB.
	if !ok || table < 0x40 || regions.U32(0) != 0 {
		return format.Object{}
	}
	var end int64
	var names []string
	for i, name := range [...]string{"BIOS", "ME", "GbE", "platform data"} {
		first, last := regions.U16(4+4*int64(i)), regions.U16(6+4*int64(i))
		if first > 0 && first <= last && last < 0x7FFF {
			end, names = max(end, (last+1)*unit), append(names, name)
		}
	}
	if end == 0 {
		return format.Object{}
	}
	return header.Sound(in, end, names...)
}

var cbfsFormat = format.Format{
	Info: format.Info{
		Name: "cbfs", Group: format.Firmware, Description: "coreboot file system", MIME: header.Binary,
		Extensions: []string{"rom", "cbfs", "bin", ""},
	},
	Magics: []format.Magic{{Hex: "4C 41 52 43 48 49 56 45 0? [11] 00 00"}},
	Volume: true,
	Check:  checkCBFS,
	Part: func(in *format.Input) format.Part {
		size := cbfsFile(in, 0)
		return format.Part{Found: size > 0, Next: header.RoundUp(size, cbfsAlignment)}
	},
}

const cbfsAlignment = 64

// cbfsFile returns the size of the file at off with its header, or 0.
func cbfsFile(in *format.Input, off int64) int64 {
	h := header.Header{Bytes: in.Peek(off, 28), Big: true}
	if !h.Is(0, "LARCHIVE") || !header.Within(h.U32(20), 28, 1<<16) || h.U32(16) > h.U32(20) || !h.Text(24, 4) {
		return 0
	}
	return h.U32(20) + h.U32(8)
}

func checkCBFS(in *format.Input) format.Object {
	var end, files int64
	for {
		at := header.RoundUp(end, cbfsAlignment)
		size := cbfsFile(in, at)
		if size == 0 {
			// The region ends on a boundary, with a pointer in its last bytes.
			return header.Sound(in, max(end, in.Available(at)), format.Count(files, "file"))
		}
		if named := in.U8(at+24) != 0; named {
			files++
		}
		end = at + size
	}
}

var fmapFormat = format.Format{
	Info: format.Info{
		Name: "fmap", Group: format.Firmware, Description: "Flash map of coreboot and ChromeOS", MIME: header.Binary,
		Extensions: []string{"fmap", "rom", "bin", ""},
	},
	Magics: []format.Magic{{Hex: "5F 5F 46 4D 41 50 5F 5F 01 0?"}},
	Check:  checkFMap,
}

func checkFMap(in *format.Input) format.Object {
	const headerSize, areaSize = 56, 42
	h, ok := header.LE(in, 0, headerSize)
	flash, areas := h.U32(18), h.U16(54)
	if !ok || flash == 0 || h.U8(22) == 0 || !h.Text(22, 32) || !header.Within(areas, 1, 1024) {
		return format.Object{}
	}
	var fault string
	for i := int64(0); i < areas && fault == ""; i++ {
		area, _ := header.LE(in, headerSize+i*areaSize, areaSize)
		fault = header.If(area.U32(0)+area.U32(4) > flash || !area.Text(8, 32), "bad area")
	}
	return header.Judge(in, headerSize+areas*areaSize, fault, header.Size(flash)+" flash", format.Count(areas, "area"))
}

var optionROMFormat = format.Format{
	Info: format.Info{
		Name: "pci-rom", Group: format.Firmware, Description: "PCI option ROM", MIME: header.Binary,
		Extensions: []string{"rom", "bin", "efirom"},
	},
	// x86 code starts with a jump, a call or a return, and EFI code with a signature.
	Magics: []format.Magic{{Hex: "55 AA ?? (E9|EB|E8|CB)"}, {Hex: "55 AA [2] F1 0E 00 00"}},
	Check:  checkOptionROM,
	Part: func(in *format.Input) format.Part {
		image, size, last := romImage(in, 0)
		if last {
			size = 0
		}
		return format.Part{Found: image.Bytes != nil, Next: size}
	},
}

// romImage returns the PCI data of the image at off, or an empty record.
func romImage(in *format.Input, off int64) (data header.Header, size int64, last bool) {
	h, _ := header.LE(in, off, 26)
	if !h.Is(0, "\x55\xAA") || h.U16(24) < 26 {
		return header.Header{}, 0, true
	}
	data, _ = header.LE(in, off+h.U16(24), 24)
	if !data.Is(0, "PCIR") || data.U16(16) == 0 {
		return header.Header{}, 0, true
	}
	return data, 512 * data.U16(16), data.U8(21)&0x80 != 0
}

func checkOptionROM(in *format.Input) format.Object {
	first, end, last := romImage(in, 0)
	device := fmt.Sprintf("device %04x:%04x", first.U16(4), first.U16(6))
	images := 1
	for ; !last; images++ {
		var size int64
		if _, size, last = romImage(in, end); size == 0 {
			return in.Broken(end, device)
		}
		end += size
	}
	return header.Sound(in, end, device, format.Count(images, "image"))
}
