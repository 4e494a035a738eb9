package bmff

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

// TypeMagic matches the file type box that starts a file.
const TypeMagic = "00 00 (00|01) ?? 66 74 79 70"

// A Family is the format that a file's brands make it.
type Family uint8

// The families.
const (
	// Unbranded says that no file type box starts here.
	Unbranded Family = iota
	Movie
	HEIF
	AVIF
	CanonRaw
	// Foreign is JPEG 2000 and JPEG XL, whose files start one box earlier.
	Foreign
)

// Brand reads the file type box at offset 0, and returns the major brand too.
func Brand(in *format.Input) (Family, string) {
	box, ok := Read(in, 0)
	if !ok || !box.Is("ftyp") || box.End < 16 || box.End > 512 || box.End%4 != 0 {
		return Unbranded, ""
	}
	brands := in.Bytes(box.Data, int(box.End-box.Data))
	if len(brands) < 8 || !iff.IsName(brands[:3]) {
		return Unbranded, ""
	}
	family := familyOf(brands[:4])
	for rest := brands[8:]; len(rest) > 0 && family == HEIF; rest = rest[4:] {
		if familyOf(rest[:4]) == AVIF {
			family = AVIF
		}
	}
	return family, format.Label(brands[:4])
}

func familyOf(brand []byte) Family {
	switch string(brand) {
	case "heic", "heix", "heim", "heis", "hevc", "hevx", "hevm", "hevs", "mif1", "mif2", "msf1", "avci":
		return HEIF
	case "avif", "avis":
		return AVIF
	case "crx ":
		return CanonRaw
	case "jp2 ", "jpx ", "jpm ", "jph ", "jxl ":
		return Foreign
	}
	return Movie
}
