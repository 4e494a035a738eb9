package executable

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Both formats are one chunk, filled with chunks of which the first is a string pool.
var androidXMLFormat = format.Format{
	Info: format.Info{
		Name: "axml", Group: format.Executable, Description: "Android binary XML",
		MIME: "application/x-android-binary-xml", Extensions: []string{"xml", "axml"},
	},
	Magics: []format.Magic{{Hex: "03 00 08 00 [3] 00 01 00 1C 00"}},
	Check:  checkAndroidChunks,
}

var androidResourcesFormat = format.Format{
	Info: format.Info{
		Name: "arsc", Group: format.Executable, Description: "Android resource table",
		MIME: "application/x-android-resources", Extensions: []string{"arsc"},
	},
	Magics: []format.Magic{{Hex: "02 00 0C 00 [5] 00 00 00 01 00 1C 00"}},
	Check:  checkAndroidChunks,
}

func checkAndroidChunks(in *format.Input) format.Object {
	const poolHeaderSize, firstInnerType = 28, 0x100
	pool, length := int64(in.LE16(2)), int64(in.LE32(4))
	poolSize, count := int64(in.LE32(pool+4)), int64(in.LE32(pool+8))
	if poolSize < poolHeaderSize+4*count || pool+poolSize >= length || in.LE32(pool+16)&^0x101 != 0 {
		return format.Object{}
	}
	detail := format.Count(count, "string")
	for at := pool + poolSize; at < length; {
		size := int64(in.LE32(at + 4))
		if in.LE16(at) < firstInnerType || size < 8 || size < int64(in.LE16(at+2)) || at+size > length {
			return in.Flawed(length, detail, "broken chunk")
		}
		at += size
	}
	return in.Sized(length, detail)
}
