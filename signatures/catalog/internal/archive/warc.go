package archive

import (
	"bytes"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// ISO 28500. Records that follow one another are one file.
var warcFormat = format.Format{
	Info: format.Info{
		Name: "warc", Group: format.Archive, Description: "Web archive",
		MIME: "application/warc", Extensions: []string{"warc", "wet", "wat"},
	},
	Magics: []format.Magic{{Hex: "57 41 52 43 2F 31 2E (30 | 31) 0D 0A"}},
	Check:  checkWarc,
	Part: func(in *format.Input) format.Part {
		end := warcRecordEnd(in, 0)
		return format.Part{Found: end > 0, Next: end}
	},
}

const warcRecordClose = "\r\n\r\n"

// warcRecordEnd returns 0 where no record starts.
func warcRecordEnd(in *format.Input, at int64) int64 {
	const mostFields, longestField = 64, 8 << 10
	if !in.Is(at, "WARC/1.") {
		return 0
	}
	size, typed := int64(-1), false
	at += int64(len("WARC/1.0\r\n"))
	for range mostFields {
		end := in.Index(at, longestField, "\r\n")
		if end == at && size >= 0 && typed {
			return end + 2 + size + int64(len(warcRecordClose))
		}
		name, value, isField := bytes.Cut(in.Peek(at, int(max(0, end-at))), []byte(":"))
		if !isField || bytes.Contains(value, []byte("WARC/1.")) {
			break
		}
		if bytes.EqualFold(name, []byte("Content-Length")) {
			size = number(value, 10)
		}
		typed, at = typed || bytes.EqualFold(name, []byte("WARC-Type")), end+2
	}
	return 0
}

func checkWarc(in *format.Input) format.Object {
	next, count, flaw := int64(0), 0, ""
	for end := warcRecordEnd(in, 0); end > 0 && !in.Loops(count, next); end = warcRecordEnd(in, next) {
		if next, count = end, count+1; !in.Is(end-int64(len(warcRecordClose)), warcRecordClose) {
			flaw = "wrong record length"
		}
	}
	if in.Is(next, "WARC/1.") || !in.Has(next) {
		return in.Broken(next, format.Count(count, "record"))
	}
	return in.Flawed(next, format.Count(count, "record"), flaw)
}
