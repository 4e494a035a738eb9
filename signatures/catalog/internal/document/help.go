package document

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// The first header section holds the file's length.
var chmFormat = format.Format{
	Info: format.Info{
		Name: "chm", Group: format.Document, Description: "Compiled HTML help",
		MIME: "application/vnd.ms-htmlhelp", Extensions: []string{"chm", "chi", "chw"},
	},
	Magics: []format.Magic{{Hex: "49 54 53 46 (02 | 03) 00 00 00 (58 | 60) 00 00 00"}},
	Check:  checkCHM,
}

func checkCHM(in *format.Input) format.Object {
	const sizeSectionMark = 0x01FE
	section, directory := int64(in.LE32(56)), int64(in.LE32(72))
	length := in.LE64(section + 8)
	if in.LE32(section) != sizeSectionMark || length > largest || int64(length) <= directory {
		return format.Object{}
	}
	flaw := ""
	if !in.Is(directory, "ITSP") {
		flaw = "no directory"
	}
	return in.Flawed(int64(length), "", flaw)
}

// The header holds the file's length and the place of its directory, a B+ tree.
var winHelpFormat = format.Format{
	Info: format.Info{
		Name: "winhelp", Group: format.Document, Description: "Windows help file",
		MIME: "application/winhlp", Extensions: []string{"hlp", "gid", "mvb"},
	},
	Magics: []format.Magic{{Hex: "3F 5F 03 00 [3] 0?"}},
	Check:  checkWinHelp,
}

func checkWinHelp(in *format.Input) format.Object {
	const treeMark = "\x3b\x29"
	directory, length := int64(in.LE32(4)), int64(in.LE32(12))
	if directory < 16 || directory >= length || !in.Is(directory+9, treeMark) {
		return format.Object{}
	}
	return in.Sized(length, "")
}
