package video

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

var flvFormat = format.Format{
	Info: format.Info{
		Name: "flv", Group: format.Video, Description: "Flash video",
		MIME: "video/x-flv", Extensions: []string{"flv"},
	},
	Magics: []format.Magic{{Hex: "46 4C 56 01 0? 00 00 00 09 00 00 00 00 (08|09|12)"}},
	Check:  checkFLV,
}

func checkFLV(in *format.Input) format.Object {
	const tagHeader, audio, video, script = 11, 8, 9, 18
	off, tags := int64(13), 0
	for ; ; tags++ {
		b := in.Peek(off, tagHeader)
		if len(b) < tagHeader || bigEndian(b[8:]) != 0 {
			break
		}
		// One bit above the type marks an encrypted tag.
		if kind := b[0] &^ 0x20; kind != audio && kind != video && kind != script {
			break
		}
		// Each tag is followed by its own size, which some writers give without the header.
		size := tagHeader + int64(bigEndian(b[1:4]))
		if again := int64(in.BE32(off + size)); in.Short() || again != size && again != size-tagHeader {
			if in.Short() {
				off += size + 4
			}
			return in.Broken(off, "")
		}
		off += size + 4
	}
	if tags == 0 {
		return format.Object{}
	}
	return in.Sized(off, format.Count(tags, "tag"))
}
