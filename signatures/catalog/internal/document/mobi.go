package document

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// A Palm database. Its last record has no length, but is usually an end mark.
var mobiFormat = format.Format{
	Info: format.Info{
		Name: "mobi", Group: format.Document, Description: "Mobipocket or Kindle book",
		MIME: "application/x-mobipocket-ebook", Extensions: []string{"mobi", "azw", "azw3", "prc"},
	},
	Magics: []format.Magic{{Offset: 60, Hex: "42 4F 4F 4B 4D 4F 42 49"}},
	Check:  checkMobi,
}

func checkMobi(in *format.Input) format.Object {
	const list, endMark = 78, "\xe9\x8e\r\n"
	records := int64(in.BE16(76))
	last := list + 8*records - 1
	if records < 2 || !in.Is(int64(in.BE32(list))+16, "MOBI") {
		return format.Object{}
	}
	name := format.Label(in.Peek(0, 32))
	for i := range records {
		offset := int64(in.BE32(list + 8*i))
		if offset < last {
			return in.Broken(last, name)
		}
		last = offset
	}
	switch {
	case in.Is(last, endMark):
		return in.Sized(last+int64(len(endMark)), name)
	case !in.Has(last + 1):
		return in.Broken(last, name)
	}
	return format.Object{Status: format.Valid, Detail: name}
}
