package archive

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// The signature header gives the size of the main header and the payload together.
var rpmFormat = format.Format{
	Info: format.Info{
		Name: "rpm", Group: format.Archive, Description: "RPM package",
		MIME: "application/x-rpm", Extensions: []string{"rpm", "srpm", "drpm"},
	},
	Magics: []format.Magic{{Hex: "ED AB EE DB (03 | 04) [91] 8E AD E8 01"}},
	Check:  checkRPM,
}

func checkRPM(in *format.Input) format.Object {
	const (
		signatureAt, entrySize = 96, 16
		sizeTag, longSizeTag   = 1000, 270
		mostEntries            = 256
	)
	entries, storeSize := int64(in.BE32(signatureAt+8)), int64(in.BE32(signatureAt+12))
	if entries == 0 || entries > mostEntries || storeSize > 64<<20 {
		return format.Object{}
	}
	name := format.Label(in.Peek(10, 66))
	store := signatureAt + entrySize*(1+entries)
	headerAt, rest := roundUp(store+storeSize, 8), int64(0)
	for at := int64(signatureAt + entrySize); at < store && !in.Short(); at += entrySize {
		switch value := store + int64(in.BE32(at+8)); in.BE32(at) {
		case sizeTag:
			rest = int64(in.BE32(value))
		case longSizeTag:
			rest = size64(in.BE64(value))
		}
	}
	sound := in.BE32(headerAt) == 0x8EADE801
	switch {
	case rest == 0 && sound:
		return format.Object{Status: format.Valid, Detail: name}
	case rest == 0:
		return in.Broken(store, name)
	case !sound:
		return in.Flawed(headerAt+rest, name, "no main header")
	}
	return in.Sized(headerAt+rest, name)
}
