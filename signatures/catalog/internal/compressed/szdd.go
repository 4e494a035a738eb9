package compressed

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// The stream ends when it has given the size in its header.
var szddFormat = format.Format{
	Info: format.Info{
		Name: "szdd", Group: format.Compressed, Description: "Microsoft COMPRESS.EXE file",
		MIME: "application/x-ms-compress-szdd", Extensions: []string{"ex_", "dl_", "sy_", ""},
	},
	Magics: []format.Magic{{Hex: "53 5A 44 44 88 F0 27 33 41"}},
	Check:  checkSZDD,
}

func checkSZDD(in *format.Input) format.Object {
	// Any bytes decode, so a wild size would be followed through whatever comes next.
	const largest = 256 << 20
	size := int64(in.LE32(10))
	if size == 0 || size > largest {
		return format.Object{}
	}
	source, left := in.Stretch(0, 14, unbounded), size
	for flags := 1; left > 0; flags >>= 1 {
		if flags == 1 {
			b, _ := source.Byte()
			flags = 0x100 | int(b)
		}
		_, ok := source.Byte()
		if left--; flags&1 == 0 {
			var length byte
			length, ok = source.Byte()
			left -= 2 + int64(length&15)
		}
		if !ok {
			return source.Broken(source.Offset(), unpacksTo(size))
		}
	}
	if left < 0 {
		return in.Broken(source.Offset(), unpacksTo(size))
	}
	return in.Sized(source.Offset(), unpacksTo(size))
}
