package image

import (
	"bytes"
	"testing"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/formattest"
)

func fixtures(t testing.TB) []formattest.Fixture {
	return append(builtFixtures(t), []formattest.Fixture{
		{File: "baseline.jpg", Want: "jpeg", Detail: "24x18"},
		{File: "progressive.jpg", Want: "jpeg", Detail: "24x18, progressive"},
		{File: "restarts.jpg", Want: "jpeg", Detail: "24x18"},
		{File: "arithmetic.jpg", Want: "jpeg", Detail: "24x18"},
		{File: "lossless.jls", Want: "jpeg", Detail: "24x18, JPEG-LS"},
		{File: "thumbnail.jpg", Want: "jpeg", Detail: "24x18", Nested: []string{"jpeg"}},
		{File: "plain.png", Want: "png", Detail: "24x18"},
		{File: "animated.png", Want: "png", Detail: "24x18, animated"},
		{File: "plain.gif", Want: "gif", Detail: "24x18"},
		{File: "animated.gif", Want: "gif", Detail: "24x18, 2 frames"},
		{File: "plain.bmp", Want: "bmp", Detail: "24x18, 24-bit"},
		{File: "runs.bmp", Want: "bmp", Detail: "24x18, 8-bit"},
		{File: "os2.bmp", Want: "bmp", Detail: "24x18, 24-bit"},
		{File: "plain.tif", Want: "tiff", Detail: "24x18"},
		{File: "pages.tif", Want: "tiff", Detail: "24x18, 2 pages"},
		{File: "jpeg.tif", Want: "tiff", Detail: "24x18"},
		{File: "big.tif", Want: "tiff", Detail: "24x18, BigTIFF"},
		{File: "lossy.webp", Want: "webp", Detail: "24x18"},
		{File: "lossless.webp", Want: "webp", Detail: "24x18, lossless"},
		{File: "animated.webp", Want: "webp", Detail: "24x18, animated"},
		{File: "plain.heic", Want: "heif", Detail: "128x96"},
		{File: "plain.avif", Want: "avif", Detail: "24x18"},
		{File: "sequence.avif", Want: "avif", Detail: "24x18"},
		{File: "plain.ico", Want: "ico", Detail: "16x16, 2 images"},
		{File: "plain.psd", Want: "psd", Detail: "24x18, 3 channels"},
		{File: "runs.psd", Want: "psd", Detail: "24x18, 3 channels"},
		{File: "large.psb", Want: "psd", Detail: "24x18, 3 channels"},
		{File: "plain.xcf", Want: "xcf", Detail: "24x18, 1 layer", RepeatAt: []int{37}},
		{File: "layers.xcf", Want: "xcf", Detail: "70x9, 2 layers"},
		{File: "plain.ppm", Want: "pnm", Detail: "24x18, PPM"},
		{File: "deep.pgm", Want: "pnm", Detail: "24x18, PGM"},
		{File: "plain.pbm", Want: "pnm", Detail: "24x18, PBM"},
		{File: "plain.pam", Want: "pnm", Detail: "24x18, PAM"},
		{File: "text.ppm", Want: "pnm", Detail: "8x6, plain PPM"},
		{File: "text.pbm", Want: "pnm", Detail: "24x18, plain PBM"},
		{File: "plain.jp2", Want: "jpeg2000", Detail: "128x96", RepeatAt: []int{20}},
		{File: "plain.j2k", Want: "jpeg2000", Detail: "128x96"},
		{File: "plain.jxl", Want: "jxl"},
		{File: "recompressed.jxl", Want: "jxl", Detail: "recompressed JPEG"},
		{File: "plain.icns", Want: "icns", Detail: "2 elements"},
		{File: "plain.dds", Want: "dds", Detail: "24x18"},
		{File: "mipmaps.dds", Want: "dds", Detail: "16x16, DXT5"},
		{File: "plain.exr", Want: "exr", Detail: "24x18", RepeatAt: []int{36}},
		{File: "plain.qoi", Want: "qoi", Detail: "24x18"},
		{File: "jpeg.dcm", Want: "dicom", Detail: "24x18, OT", Nested: []string{"jpeg"}},
		{File: "explicit.dcm", Want: "dicom", Detail: "24x18, OT"},
		{File: "implicit.dcm", Want: "dicom", Detail: "24x18, OT"},
		{File: "plain.emf", Want: "emf", Detail: "8 records"},
		{File: "plain.pcx", Want: "pcx", Detail: "24x18"},
		{File: "palette.pcx", Want: "pcx", Detail: "24x18"},
		{File: "plain.ras", Want: "sun-raster", Detail: "24x18"},
		{File: "plain.dpx", Want: "dpx", Detail: "24x18"},
		{File: "plain.fits", Want: "fits", Detail: "24x18"},
		{File: "plain.sgi", Want: "sgi", Detail: "24x18"},
		{File: "plain.ilbm", Want: "ilbm", Detail: "24x18"},
	}...)
}

func TestFormats(t *testing.T) { formattest.Run(t, Formats(), fixtures(t)) }
func FuzzFormats(f *testing.F) { formattest.Fuzz(f, Formats(), fixtures(f)) }

func TestChangedBytesAreDamage(t *testing.T) {
	for _, c := range []struct {
		file     string
		old, new string
	}{
		{"plain.png", "IDAT", "IDAU"},
		{"restarts.jpg", "\xFF\xD2", "\xFF\xD5"},
		{"baseline.jpg", "\xFF\xD9", "\xFF\x01"},
		{"animated.webp", "ANMF", "\x00NMF"},
	} {
		b := bytes.Replace(file(t, c.file), []byte(c.old), []byte(c.new), 1)
		hits := formattest.Scan(t, Formats(), append(b, formattest.Noise(1, 4096)...))
		if len(hits) != 1 || hits[0].Status != format.Damaged {
			t.Errorf("%s: got %v, want one damaged hit", c.file, hits)
		}
	}
}

func TestMagicsInTextAreNoHits(t *testing.T) {
	text := "II*\x00\x00MM\x00*\x00II*\x00\x00\x01\x01\x00Box[ftyp]\x00" +
		"GIF87a\x00GIF89a\x00image/gif\x00II*\x00MM\x00*\x00\xFF\xD8\xFF\xE0\x00\x10JFIF\x00image/jpeg\x00" +
		"\x89PNG\r\n\x1A\n\x00\x00\x00\rIHDR is the first chunk. RIFF....WEBPVP8 and ports P5 10 20 30 on the P4 2 4 board. "
	if hits := formattest.Scan(t, Formats(), bytes.Repeat([]byte("a program's constants: "+text), 3)); len(hits) > 0 {
		t.Errorf("got %v", hits)
	}
}
