package document

import (
	"strings"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The commands are followed to the postamble. The magics hold the units of TeX and of groff.
var dviFormat = format.Format{
	Info: format.Info{
		Name: "dvi", Group: format.Document, Description: "TeX DVI document",
		MIME: "application/x-dvi", Extensions: []string{"dvi"},
	},
	Magics: []format.Magic{{Hex: "F7 02 01 83 92 C0 1C 3B 00 00"}, {Hex: "F7 02 00 03 E0 30 00 00 E1 D8"}},
	Check:  checkDVI,
}

const (
	dviBeginPage = 139
	dviEndPage   = 140
	dviSpecial   = 239
	dviFontDef   = 243
	dviPreamble  = 247
	dviPostamble = 248
	dviPostPost  = 249
	dviFiller    = "\xdf"
)

// dviOperands returns the size of the operands that follow op, at offset at.
func dviOperands(in *format.Input, op byte, at int64) int64 {
	// Each of these starts four commands, whose operand is one to four bytes.
	for _, first := range [...]byte{128, 133, 143, 148, 153, 157, 162, 167, 235} {
		if op >= first && op < first+4 {
			return int64(op-first) + 1
		}
	}
	switch {
	case op == 132 || op == 137:
		return 8
	case op == dviBeginPage:
		return 44
	case op >= dviSpecial && op < dviFontDef:
		width := int64(op-dviSpecial) + 1
		return width + int64(in.BE32(at)>>(32-8*width))
	case op >= dviFontDef && op < dviPreamble:
		names := int64(op-dviFontDef) + 13
		return names + 2 + int64(in.U8(at+names)) + int64(in.U8(at+names+1))
	case op == dviPostamble:
		return 28
	}
	return 0
}

func checkDVI(in *format.Input) format.Object {
	sound, pages, inPage := 15+int64(in.U8(14)), 0, false
	source := in.Stretch(0, sound, largest)
	for run := 0; run < 1<<12; run++ {
		op, ok := source.Byte()
		at := source.Offset()
		if ok && op == dviPostPost && in.Is(at+5, strings.Repeat(dviFiller, 4)) {
			end := at + 9
			for end%4 != 0 && in.Is(end, dviFiller) {
				end++
			}
			return in.Sized(end, format.Count(pages, "page"))
		}
		if !ok || op == dviPreamble || op >= dviPostPost || !inPage && op != dviBeginPage && op != dviBeginPage-1 && op < dviFontDef {
			break
		}
		// No line is thousands of characters long, so such a run is not DVI.
		if op >= 128 {
			run = 0
			source.Skip(dviOperands(in, op, at))
		}
		if op == dviBeginPage {
			pages, inPage = pages+1, true
		} else if op == dviEndPage {
			sound, inPage = at, false
		}
	}
	if pages == 0 {
		return format.Object{}
	}
	return source.Broken(sound, format.Count(pages, "page"))
}
