package executable

import (
	"fmt"
	"slices"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The file ends with the last of its sections, symbols, debug data and
// certificates. Other data after that, as installers have, is not part of it.
var peFormat = format.Format{
	Info: format.Info{
		Name: "pe", Group: format.Executable, Description: "Windows or UEFI program (PE)",
		MIME: "application/vnd.microsoft.portable-executable",
		Extensions: []string{"exe", "dll", "sys", "efi", "scr", "ocx", "cpl", "drv", "mui", "pyd", "node", "ax", "tlb",
			"winmd", "com", "acm", "tsp", "xll", "rll", "mun"},
	},
	Magics: dosMagics,
	Check:  checkPE,
}

// dosMagics is a DOS header whose pointer to a newer header is below 64 KiB.
var dosMagics = []format.Magic{{Hex: "4D 5A [60] 00 00"}}

// newHeader returns the offset of the header that starts with mark, or 0.
func newHeader(in *format.Input, mark string) int64 {
	if at := int64(in.LE32(60)); in.Is(at, mark) {
		return at
	}
	return 0
}

const peSectionSize = 40

func peMachine(code uint16) string {
	switch code {
	case 0x014C:
		return "x86"
	case 0x8664:
		return "x86-64"
	case 0x01C0, 0x01C2, 0x01C4:
		return "ARM"
	case 0xAA64:
		return "ARM64"
	case 0x0200:
		return "IA-64"
	case 0x0EBC:
		return "EFI bytecode"
	case 0x5032, 0x5064:
		return "RISC-V"
	}
	return fmt.Sprintf("machine %#x", code)
}

// peSections is a section table.
type peSections []byte

func (s peSections) cover(end *extent) {
	for section := range slices.Chunk(s, peSectionSize) {
		if offset := le.Uint32(section[20:]); offset > 0 {
			end.cover(int64(offset), int64(le.Uint32(section[16:])))
		}
	}
}

// locate returns the file offset of an address, or 0.
func (s peSections) locate(address int64) int64 {
	for section := range slices.Chunk(s, peSectionSize) {
		if within := address - int64(le.Uint32(section[12:])); within >= 0 && within < int64(le.Uint32(section[16:])) {
			return int64(le.Uint32(section[20:])) + within
		}
	}
	return 0
}

func checkPE(in *format.Input) format.Object {
	const (
		narrowMagic, wideMagic       = 0x10B, 0x20B
		certificates, debug, runtime = 4, 6, 14
		symbolSize, mostSections     = 18, 4096
		longestCertificates          = 64 << 20
	)
	at := newHeader(in, "PE\x00\x00")
	if at == 0 {
		return format.Object{}
	}
	header, optional := in.Bytes(at+4, 20), at+24
	magic := in.LE16(optional)
	if header == nil || magic != narrowMagic && magic != wideMagic || le.Uint16(header[2:]) > mostSections {
		return format.Object{}
	}
	directories := optional + 96
	if magic == wideMagic {
		directories += 16
	}
	directory := func(i int64) (address, size int64) {
		if i >= int64(in.LE32(directories-4)) {
			return 0, 0
		}
		return int64(in.LE32(directories + 8*i)), int64(in.LE32(directories + 8*i + 4))
	}
	detail := format.Join(peMachine(le.Uint16(header)), peRole(le.Uint16(header[18:]), in.LE16(optional+68)))
	if address, _ := directory(runtime); address > 0 {
		detail = format.Join(detail, ".NET")
	}
	tableAt, tableSize := optional+int64(le.Uint16(header[16:])), peSectionSize*int(le.Uint16(header[2:]))
	sections := peSections(in.Bytes(tableAt, tableSize))
	if len(sections) < tableSize {
		return in.Broken(tableAt+int64(tableSize), detail)
	}

	end, flaw := extent(tableAt+int64(tableSize)), ""
	sections.cover(&end)
	if address, size := directory(debug); size > 0 {
		coverPEDebug(in, sections.locate(address), size, &end)
	}
	// Stripping tools leave a stale pointer, so the symbols count only if they touch the rest.
	if symbols := int64(le.Uint32(header[8:])); symbols > 0 && symbols <= int64(end)+4096 {
		names := symbols + symbolSize*int64(le.Uint32(header[12:]))
		if size := int64(in.LE32(names)); size < 1<<28 && (size <= 4 || in.U8(names+size-1) == 0) && (names > symbols || size > 4) {
			end.cover(names, max(4, size))
			// LLD pads the symbols as it does a section. GNU ld, whose version is 2, does not.
			const lldVersion = 14
			if padding := -int64(end) & 511; in.U8(optional+2) == lldVersion && in.Zeros(int64(end), int(padding)) {
				end.cover(int64(end), padding)
			}
		}
	}
	if offset, size := directory(certificates); offset >= int64(end) && size > 0 && size < longestCertificates {
		end.cover(offset, size)
		detail = format.Join(detail, "signed")
		if revision := in.LE16(offset + 4); revision != 0x100 && revision != 0x200 {
			flaw = "no certificate"
		}
	}
	return in.Flawed(int64(end), detail, flaw)
}

func coverPEDebug(in *format.Input, at, size int64, end *extent) {
	const entrySize, mostEntries = 28, 16
	for i := int64(0); at > 0 && i < min(size/entrySize, mostEntries); i++ {
		entry := in.Peek(at+i*entrySize, entrySize)
		// Data that is not loaded lies right after the sections, unless it was stripped.
		if len(entry) == entrySize && int64(le.Uint32(entry[24:])) == int64(*end) && le.Uint32(entry[20:]) == 0 {
			end.cover(int64(*end), int64(le.Uint32(entry[16:])))
		}
	}
}

func peRole(characteristics, subsystem uint16) string {
	const isDLL, native, firstEFI, lastEFI = 0x2000, 1, 10, 13
	switch {
	case subsystem >= firstEFI && subsystem <= lastEFI:
		return "UEFI"
	case subsystem == native:
		return "native"
	case characteristics&isDLL != 0:
		return "DLL"
	}
	return "executable"
}
