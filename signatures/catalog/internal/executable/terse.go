package executable

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// UEFI's Platform Initialization specification: a PE image whose headers were
// replaced by a short one, with its offsets left as they were.
var terseFormat = format.Format{
	Info: format.Info{
		Name: "te", Group: format.Executable, Description: "UEFI terse executable",
		MIME: "application/x-uefi-te", Extensions: []string{"te", "efi"},
	},
	Magics: []format.Magic{{Hex: "56 5A (4C 01 | 64 86 | 64 AA | C2 01 | 64 50) 0? 0?"}},
	Check:  checkTerse,
}

func checkTerse(in *format.Input) format.Object {
	const headerSize = 40
	stripped := int64(in.LE16(6))
	sections := peSections(in.Bytes(headerSize, peSectionSize*int(in.U8(4))))
	if len(sections) == 0 || stripped < headerSize || stripped > 4096 || sections.locate(int64(in.LE32(8))) <= stripped {
		return format.Object{}
	}
	var end extent
	if sections.cover(&end); end > 1<<26 {
		return format.Object{}
	}
	return in.Sized(int64(end)-stripped+headerSize, peMachine(in.LE16(2)))
}
