package executable

import (
	"fmt"
	"hash/adler32"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The header holds the length and an Adler-32 of the rest.
var dexFormat = format.Format{
	Info: format.Info{
		Name: "dex", Group: format.Executable, Description: "Android Dalvik bytecode",
		MIME: "application/vnd.android.dex", Extensions: []string{"dex"},
	},
	Magics: []format.Magic{{Hex: "64 65 78 0A 30 3? 3? 00 [32] 78 56 34 12"}},
	Check:  checkDex,
}

func checkDex(in *format.Input) format.Object {
	const summedFrom = 12
	length, headerSize := int64(in.LE32(32)), int64(in.LE32(36))
	if headerSize != 0x70 && headerSize != 0x78 || length < headerSize {
		return format.Object{}
	}
	classes := "1 class"
	if n := in.LE32(96); n != 1 {
		classes = fmt.Sprint(n, " classes")
	}
	sum, flaw := adler32.New(), ""
	if in.Has(length) {
		in.Sum(summedFrom, length-summedFrom, func(b []byte) { sum.Write(b) })
	}
	if sum.Sum32() != in.LE32(8) {
		flaw = "bad checksum"
	}
	return in.Flawed(length, format.Join("version "+format.Label(in.Peek(4, 3)), classes), flaw)
}

// Version 027, of Android 12 and later, has a table of sections.
var vdexFormat = format.Format{
	Info: format.Info{
		Name: "vdex", Group: format.Executable, Description: "Android verified bytecode container",
		MIME: "application/x-android-vdex", Extensions: []string{"vdex"},
	},
	Magics: []format.Magic{{Hex: "76 64 65 78 30 32 37 00 0? 00 00 00"}},
	Check:  checkVdex,
}

func checkVdex(in *format.Input) format.Object {
	const table, entrySize = 12, 12
	count := int64(in.LE32(8))
	end := extent(table + entrySize*count)
	if count < 3 || int64(in.LE32(table+4)) != int64(end) {
		return format.Object{}
	}
	for kind := range count {
		entry := table + entrySize*kind
		if int64(in.LE32(entry)) != kind {
			return format.Object{}
		}
		end.cover(int64(in.LE32(entry+4)), int64(in.LE32(entry+8)))
	}
	// The first section has a checksum for each DEX file.
	return in.Sized(int64(end), format.Count(in.LE32(table+8)/4, "DEX file"))
}
