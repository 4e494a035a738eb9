package document

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// One IFF form, whose chunks must fill it.
var djvuFormat = format.Format{
	Info: format.Info{
		Name: "djvu", Group: format.Document, Description: "DjVu document",
		MIME: "image/vnd.djvu", Extensions: []string{"djvu", "djv"},
	},
	Magics: []format.Magic{{Hex: "41 54 26 54 46 4F 52 4D [4] 44 4A 56 (55 | 4D | 49)"}},
	Check:  checkDjVu,
}

func checkDjVu(in *format.Input) format.Object {
	end, pages, at := 12+int64(in.BE32(8)), 0, int64(16)
	if in.Is(12, "DJVU") {
		pages = 1
	}
	// A table of magics has another one where the first chunk would be.
	if end > 1<<30 || in.U8(20) != 0 {
		return format.Object{}
	}
	for at < end {
		header := in.Bytes(at, 8)
		if header == nil || !printableTag(header[:4]) || string(header[:4]) == "AT&T" || at+8+int64(be.Uint32(header[4:])) > end {
			break
		}
		if string(header[:4]) == "FORM" && in.Is(at+8, "DJVU") {
			pages++
		}
		at += 8 + (int64(be.Uint32(header[4:]))+1)&^1
	}
	switch {
	case at == 16:
		return format.Object{}
	case at < end:
		return in.Flawed(end, "", "broken chunk")
	}
	return in.Sized(end, format.Count(pages, "page"))
}
