package executable

import (
	"slices"
	"strings"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The file ends with the last of what its load commands place. The programs in
// a universal file are whole, and are hits of their own.
var machOFormat = format.Format{
	Info: format.Info{
		Name: "macho", Group: format.Executable, Description: "Mach-O program, library or object",
		MIME: "application/x-mach-binary", Extensions: []string{"macho", "dylib", "bundle", "o", ""},
	},
	Magics: []format.Magic{
		{Hex: "(CE | CF) FA ED FE"},
		{Hex: "FE ED FA (CE | CF)"},
		{Hex: "CA FE BA (BE | BF) 00 00 00 0?"},
	},
	Check: checkMachO,
}

// machOCPU returns "" for a type that no Apple or NeXT system had.
func machOCPU(cpu int64) string {
	const wide, narrowPointers = 0x0100_0000, 0x0200_0000
	switch cpu {
	case 6:
		return "m68k"
	case 7:
		return "x86"
	case 7 | wide:
		return "x86-64"
	case 11:
		return "PA-RISC"
	case 12:
		return "ARM"
	case 12 | wide, 12 | narrowPointers:
		return "ARM64"
	case 14:
		return "SPARC"
	case 18, 18 | wide:
		return "PowerPC"
	}
	return ""
}

var machORoles = [...]string{
	1: "object", 2: "executable", 4: "core dump", 5: "firmware", 6: "shared library", 7: "dynamic linker",
	8: "bundle", 10: "debug symbols", 11: "kernel extension", 12: "file set", 15: "",
}

func checkMachO(in *format.Input) format.Object {
	header := in.Bytes(0, 28)
	if header == nil {
		return format.Object{}
	}
	if header[0] == 0xCA {
		return checkUniversal(in, layout{big: true, wide: header[3] == 0xBF})
	}
	l := layout{big: header[0] == 0xFE, wide: header[0] == 0xCF || header[3] == 0xCF}
	cpu, role, count, size := machOCPU(l.u32(header[4:])), l.u32(header[12:]), l.u32(header[16:]), l.u32(header[20:])
	if cpu == "" || role == 0 || role >= int64(len(machORoles)) || count == 0 || size < 8*count || size > format.MaxPeek {
		return format.Object{}
	}
	detail, at := format.Join(cpu, machORoles[role]), int64(24+l.wordSize())
	commandsEnd := at + size
	end := extent(commandsEnd)
	for i := range count {
		var command []byte
		if start := in.Bytes(at, 8); start != nil && l.u32(start)&0x7FFF_FF00 == 0 && at+l.u32(start[4:]) <= commandsEnd {
			command = in.Bytes(at, int(l.u32(start[4:])))
		}
		if len(command) < 8 {
			if i == 0 && !in.Short() {
				return format.Object{}
			}
			return in.Broken(at, detail)
		}
		coverLoadCommand(l, command, &end)
		at += int64(len(command))
	}
	return in.Sized(int64(end), detail)
}

func coverLoadCommand(l layout, command []byte, end *extent) {
	// place covers the table whose offset is at i, and whose count follows that.
	place := func(i int, entrySize int64) {
		if i+8 <= len(command) {
			end.cover(l.u32(command[i:]), entrySize*l.u32(command[i+4:]))
		}
	}
	const segment, symbols, dynamicSymbols, segment64, loaderInfo = 0x01, 0x02, 0x0B, 0x19, 0x22
	w := l.wordSize()
	switch l.u32(command) & 0xFF {
	case segment, segment64:
		sections, sectionSize := 40+4*w, 56+3*w
		if len(command) >= sections {
			end.cover(l.word(command[24+2*w:]), l.word(command[24+3*w:]))
		}
		for at := sections; at+sectionSize <= len(command); at += sectionSize {
			place(at+40+2*w, 8)
		}
	case symbols:
		place(8, int64(8+w))
		place(16, 1)
	case dynamicSymbols:
		place(56, 4)
		place(64, 8)
		place(72, 8)
	case loaderInfo:
		for i := 8; i < 48; i += 8 {
			place(i, 1)
		}
	// The code signature, and the other commands that place one run of link-edit data.
	case 0x1D, 0x1E, 0x26, 0x29, 0x2B, 0x2E, 0x33, 0x34:
		place(8, 1)
	}
}

func checkUniversal(in *format.Input, l layout) format.Object {
	entrySize := 8 + 3*l.wordSize()
	entries := in.Bytes(8, entrySize*int(in.U8(7)))
	var (
		end  extent
		cpus []string
		flaw string
	)
	for entry := range slices.Chunk(entries, entrySize) {
		cpu, offset, size := machOCPU(l.u32(entry)), l.word(entry[8:]), l.word(entry[8+l.wordSize():])
		if alignment := l.u32(entry[8+2*l.wordSize():]); cpu == "" || alignment > 20 || offset < 8+int64(len(entries)) || offset%(1<<alignment) != 0 || size == 0 {
			return format.Object{}
		}
		if !in.Is(offset+1, "\xfa\xed\xfe") && !in.Is(offset, "\xfe\xed\xfa") && !in.Is(offset, "!<arch>") {
			flaw = "no program for " + cpu
		}
		end.cover(offset, size)
		cpus = append(cpus, cpu)
	}
	if end == 0 {
		return format.Object{}
	}
	return in.Flawed(int64(end), "universal: "+strings.Join(cpus, " "), flaw)
}
