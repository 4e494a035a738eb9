package image

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/bmff"
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

var heifFormat = format.Format{
	Info: format.Info{
		Name: "heif", Group: format.Image, Description: "HEIF image",
		MIME: "image/heif", Extensions: []string{"heic", "heif", "hif", "heics", "avci"},
	},
	Kinds: []format.Info{{
		Name: "avif", Group: format.Image, Description: "AVIF image",
		MIME: "image/avif", Extensions: []string{"avif", "avifs"},
	}},
	Magics: []format.Magic{{Hex: bmff.TypeMagic + " (68 65 | 6D 69 | 6D 73 | 61 76)"}},
	Check:  checkHEIF,
}

func checkHEIF(in *format.Input) format.Object {
	family, _ := bmff.Brand(in)
	if family != bmff.HEIF && family != bmff.AVIF {
		return format.Object{}
	}
	file := bmff.Walk(in, 0)
	// Tiles and thumbnails have sizes too, and the whole picture's is the largest.
	var width, height uint64
	for property := range file.Meta.Find(in, "iprp", "ipco").Children(in) {
		if property.Is("ispe") {
			if w, h := uint64(in.BE32(property.Data+4)), uint64(in.BE32(property.Data+8)); w*h > width*height {
				width, height = w, h
			}
		}
	}
	object := file.Verdict(in, format.Dimensions(width, height))
	if family == bmff.AVIF {
		object.Kind = "avif"
	}
	return object
}
