package image

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

var rafFormat = format.Format{
	Info: format.Info{
		Name: "raf", Group: format.Image, Description: "Fujifilm raw photo",
		MIME: "image/x-fuji-raf", Extensions: []string{"raf"},
	},
	// "FUJIFILMCCD-RAW " and a version.
	Magics: []format.Magic{{Hex: "46 55 4A 49 46 49 4C 4D 43 43 44 2D 52 41 57 20 30 3? 3? 3?"}},
	Check:  checkRAF,
}

func checkRAF(in *format.Input) format.Object {
	preview := int64(in.BE32(84))
	if preview < 108 || preview > 4096 || !in.Is(preview, "\xFF\xD8\xFF") {
		return format.Object{}
	}
	var length int64
	// The preview, the metadata and the sensor's data, and a second exposure's.
	for _, section := range []int64{84, 92, 100, 120, 128} {
		if start := int64(in.BE32(section)); section+8 <= preview && start >= preview {
			length = max(length, start+int64(in.BE32(section+4)))
		}
	}
	return in.Sized(length, format.Label(in.Peek(28, 32)))
}
