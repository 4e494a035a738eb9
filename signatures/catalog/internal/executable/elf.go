package executable

import (
	"cmp"
	"fmt"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The System V ABI. The file ends with the last of its tables, segments and sections.
var elfFormat = format.Format{
	Info: format.Info{
		Name: "elf", Group: format.Executable, Description: "ELF program, library or object",
		MIME: "application/x-elf", Extensions: []string{"elf", "so", "o", "ko", ""},
	},
	Magics: []format.Magic{{Hex: "7F 45 4C 46 (01 | 02) (01 | 02) 01"}},
	Check:  checkELF,
}

const (
	elfInterpreter = 3
	elfStrings     = 3
	elfNoBits      = 8
	// elfInSectionZero says that a count did not fit the header.
	elfInSectionZero   = 0xFFFF
	mostELFSections    = 1 << 22
	shortestDamagedELF = 512
)

// An elfTable is the program headers or the section headers.
type elfTable struct{ offset, entrySize, count int64 }

func (t elfTable) entry(in *format.Input, i int64) []byte {
	at := t.offset + i*t.entrySize
	if in.Loops(int(i), at) {
		return nil
	}
	return in.Bytes(at, int(t.entrySize))
}

type elfFile struct {
	layout
	segments, sections elfTable
	names              int64
	end                extent
	interpreted        bool
}

func checkELF(in *format.Input) format.Object {
	f := elfFile{layout: layout{wide: in.U8(4) == 2, big: in.U8(5) == 2}}
	w := f.wordSize()
	header := in.Bytes(0, 40+3*w)
	if header == nil || f.u32(header[20:]) != 1 {
		return format.Object{}
	}
	sizes := header[28+3*w:]
	f.segments = elfTable{f.word(header[24+w:]), f.u16(sizes[2:]), f.u16(sizes[4:])}
	f.sections, f.names = elfTable{f.word(header[24+2*w:]), f.u16(sizes[6:]), f.u16(sizes[8:])}, f.u16(sizes[10:])
	// The loader ignores sections, so malware scrambles their fields to foil tools.
	hasSegments := f.segments.count > 0 && f.segments.entrySize == int64(8+6*w) && f.segments.offset > 0
	hasSections := f.sections.offset >= int64(len(header)) && f.sections.entrySize == int64(16+6*w)
	if !hasSegments && !hasSections || !hasSegments && f.segments.count > 0 {
		return format.Object{}
	}
	f.end.cover(0, int64(len(header)))
	if hasSections {
		f.readLargeCounts(in)
	}
	flaw := ""
	if hasSegments && !f.coverSegments(in) {
		flaw = "broken program headers"
	}
	if hasSections && !f.coverSections(in) {
		// Programs that write objects hold a template of the header.
		if !hasSegments && f.end < shortestDamagedELF && !in.Short() {
			return format.Object{}
		}
		flaw = "broken section headers"
	}
	if f.end > 1<<44 {
		return in.Broken(int64(len(header)), f.describe(header))
	}
	end, signed := int64(f.end), ""
	if longer := afterModuleSignature(in, end); longer > end {
		end, signed = longer, "signed"
	}
	return in.Flawed(end, format.Join(f.describe(header), signed), flaw)
}

func (f *elfFile) readLargeCounts(in *format.Input) {
	first, w := in.Peek(f.sections.offset, int(f.sections.entrySize)), f.wordSize()
	if len(first) < int(f.sections.entrySize) || f.u32(first[4:]) != 0 {
		return
	}
	if f.sections.count == 0 {
		f.sections.count = min(f.word(first[8+3*w:]), mostELFSections)
	}
	if f.names == elfInSectionZero {
		f.names = f.u32(first[8+4*w:])
	}
	if f.segments.count == elfInSectionZero {
		f.segments.count = min(f.u32(first[12+4*w:]), mostELFSections)
	}
}

// plausibleELFType accepts the standard types, and those that belong to a system or processor.
func plausibleELFType(kind int64) bool { return kind < 32 || kind >= 0x4000_0000 && kind < 0x9000_0000 }

func (f *elfFile) coverSegments(in *format.Input) bool {
	f.end.cover(f.segments.offset, f.segments.count*f.segments.entrySize)
	end, w := f.end, f.wordSize()
	for i := range f.segments.count {
		entry := f.segments.entry(in, i)
		if entry == nil || !plausibleELFType(f.u32(entry)) || f.word(entry[w:]) > 1<<44 {
			return false
		}
		if kind := f.u32(entry); kind != 0 {
			f.interpreted = f.interpreted || kind == elfInterpreter
			end.cover(f.word(entry[w:]), f.word(entry[4*w:]))
		}
	}
	f.end = end
	return true
}

func (f *elfFile) coverSections(in *format.Input) bool {
	f.end.cover(f.sections.offset, f.sections.count*f.sections.entrySize)
	if names := f.sections.entry(in, f.names); names == nil || f.names > 0 && f.u32(names[4:]) != elfStrings {
		return false
	}
	end, w := f.end, f.wordSize()
	for i := range f.sections.count {
		entry := f.sections.entry(in, i)
		if entry == nil {
			return false
		}
		kind, offset, size := f.u32(entry[4:]), f.word(entry[8+2*w:]), f.word(entry[8+3*w:])
		if !plausibleELFType(kind) || i == 0 && kind != 0 {
			return false
		}
		if kind != 0 && kind != elfNoBits {
			end.cover(offset, size)
		}
	}
	if end > 1<<44 {
		return false
	}
	f.end = end
	return true
}

// afterModuleSignature passes the PKCS #7 signature that Linux appends to a module.
func afterModuleSignature(in *format.Input, at int64) int64 {
	const mark, descriptorSize = "~Module signature appended~\n", 12
	if b := in.Peek(at, 4); len(b) == 4 && b[0] == 0x30 && b[1] == 0x82 {
		if markAt := at + 4 + int64(be.Uint16(b[2:])) + descriptorSize; in.Is(markAt, mark) {
			return markAt + int64(len(mark))
		}
	}
	return at
}

var elfMachines = [...]string{
	2: "SPARC", 3: "x86", 4: "m68k", 8: "MIPS", 15: "PA-RISC", 18: "SPARC", 20: "PowerPC", 21: "PowerPC", 22: "S/390",
	40: "ARM", 42: "SuperH", 43: "SPARC", 45: "ARC", 50: "IA-64", 62: "x86-64", 83: "AVR", 92: "OpenRISC", 93: "ARC",
	94: "Xtensa", 105: "MSP430", 113: "Nios II", 164: "Hexagon", 183: "ARM64", 189: "MicroBlaze", 190: "CUDA",
	195: "ARC", 224: "AMD GPU", 243: "RISC-V", 247: "BPF", 252: "C-SKY", 258: "LoongArch",
}

func (f *elfFile) describe(header []byte) string {
	machine := f.u16(header[18:])
	name := fmt.Sprint("machine ", machine)
	if machine < int64(len(elfMachines)) {
		name = cmp.Or(elfMachines[machine], name)
	}
	order := ""
	if f.big {
		order = "big-endian"
	}
	role := ""
	switch kind := f.u16(header[16:]); {
	case kind == 1:
		role = "object"
	case kind == 2, kind == 3 && f.interpreted:
		role = "executable"
	case kind == 3:
		role = "shared library"
	case kind == 4:
		role = "core dump"
	}
	return format.Join(name, fmt.Sprintf("%d-bit", 8*f.wordSize()), order, role)
}
