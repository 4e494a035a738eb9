package document

import (
	"bytes"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The document is one group, so it ends where its braces balance.
var rtfFormat = format.Format{
	Info: format.Info{
		Name: "rtf", Group: format.Document, Description: "Rich Text Format document",
		MIME: "application/rtf", Extensions: []string{"rtf", "doc"},
	},
	Magics: []format.Magic{{Hex: "7B 5C 72 74 66 (30 | 31 | 5C)"}},
	Check:  checkRTF,
}

const (
	deepestRTF = 1 << 10
	// Shorter starts that break off are the templates of programs that write RTF.
	convincingRTF = 512
	shortestRTF   = 16
	mostInnerRTFs = 8
)

func checkRTF(in *format.Input) format.Object {
	source, inner := in.Stretch(0, 1, largest), 0
	for depth := 1; depth > 0; {
		c, ok := source.Byte()
		switch {
		case !ok || c < '\t' || erased(in, c, source.Offset()) || depth > deepestRTF || inner > mostInnerRTFs:
			if source.Offset() < convincingRTF && !(source.Ended() && source.Offset() > 2*shortestRTF) {
				return format.Object{}
			}
			if ok {
				return in.Broken(source.Offset()-1, "")
			}
			return source.Broken(source.Offset(), "")
		case c == '{':
			depth++
		case c == '}':
			depth--
		case c == '\\':
			switch c, _ = source.Byte(); {
			case c == 'r' && depth > 1 && in.Is(source.Offset()-3, `{\rtf`):
				inner++
			case c == 'b' && in.Is(source.Offset(), "in"):
				skipRTFBinary(in, &source)
			}
		}
	}
	if source.Offset() < shortestRTF {
		return format.Object{}
	}
	return in.Sized(afterLineEnd(in, source.Offset()), "")
}

// skipRTFBinary passes "inN " and N raw bytes, the rest of a \bin word.
func skipRTFBinary(in *format.Input, source *format.Stretch) {
	word := in.Peek(source.Offset(), 24)
	if n, rest := leadingNumber(word[min(2, len(word)):]); n > 0 {
		source.Skip(int64(len(word)-len(bytes.TrimPrefix(rest, []byte(" ")))) + n)
	}
}
