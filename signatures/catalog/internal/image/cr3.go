package image

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/bmff"
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

var cr3Format = format.Format{
	Info: format.Info{
		Name: "cr3", Group: format.Image, Description: "Canon CR3 raw photo",
		MIME: "image/x-canon-cr3", Extensions: []string{"cr3", "crm"},
	},
	Magics: []format.Magic{{Hex: bmff.TypeMagic + " 63 72 78 20"}},
	Check:  checkCR3,
}

func checkCR3(in *format.Input) format.Object {
	if family, _ := bmff.Brand(in); family != bmff.CanonRaw {
		return format.Object{}
	}
	file := bmff.Walk(in, 0)
	return file.Verdict(in, format.Dimensions(file.Tracks.Width, file.Tracks.Height))
}
