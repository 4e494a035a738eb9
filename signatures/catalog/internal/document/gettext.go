package document

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Two tables place the messages and their translations, each of which ends in NUL.
var gettextFormat = format.Format{
	Info: format.Info{
		Name: "mo", Group: format.Document, Description: "gettext message catalog",
		MIME: "application/x-gettext-translation", Extensions: []string{"mo", "gmo"},
	},
	Magics: []format.Magic{{Hex: "DE 12 04 95 0? 00 0? 00"}, {Hex: "95 04 12 DE 00 0? 00 0?"}},
	Check:  checkGettext,
}

func checkGettext(in *format.Input) format.Object {
	const mostMessages, longestHeader = 1 << 20, 64
	word := func(at int64) int64 { return int64(in.LE32(at)) }
	if in.Is(0, "\x95") {
		word = func(at int64) int64 { return int64(in.BE32(at)) }
	}
	count, originals, translations := word(8), word(12), word(16)
	if count == 0 || count > mostMessages || originals < 28 || originals > longestHeader || translations != originals+8*count {
		return format.Object{}
	}
	detail, end := format.Count(count, "message"), translations+8*count
	for at := originals; at < translations+8*count; at += 8 {
		offset := word(at + 4)
		if offset < translations+8*count || offset > 1<<28 {
			return in.Broken(at, detail)
		}
		end = max(end, offset+word(at)+1)
	}
	// Minor revision 1 puts strings with system-dependent pieces after the others.
	if word(4)&0xFFFF > 0 && word(36) > 0 {
		const lastPiece, mostPieces = 0xFFFFFFFF, 256
		last := word(word(44) + 4*(word(36)-1))
		stringEnd := word(last)
		for i := range int64(mostPieces) {
			if stringEnd += word(last + 4 + 8*i); word(last+8+8*i) == lastPiece {
				end = max(end, stringEnd)
				break
			}
		}
	}
	flaw := ""
	if !in.Is(end-1, "\x00") {
		flaw = "broken strings"
	}
	return in.Flawed(end, detail, flaw)
}
