package document

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/sigscan/sigscan/signatures/catalog/internal/formattest"
)

// These are built from their specifications: Debian has no encoder, or only one
// that copies its own code into the output.

const richText = `{\rtf1\ansi{\fonttbl{\f0 Serif;}}\pard An escaped \} brace, ` +
	`{\pict\bin4 }}` + "\x00{" + `} and the rest of the text.\par}` + "\r\n"

const figure = "%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 9 9\n%%EndComments\n0 0 moveto 9 9 lineto stroke\n%%EOF\n"

const report = "%!PS-Adobe-3.0\r\n%%Pages: 2\r\n%%EndComments\r\n%%Page: 1 1\r\n%%BeginDocument: figure.eps\r\n" + figure +
	"%%EndDocument\r\nshowpage\r\n%%Page: 2 2\r\nshowpage\r\n%%Trailer\r\n%%EOF\r\n"

func wrappedFigure() []byte {
	const header, preview = 30, 40
	size := uint32(len(figure))
	return formattest.Pack(le, epsWrapperMagic, []uint32{header, size, 0, 0, header + size, preview}, "\xff\xff", figure, make([]byte, preview))
}

func buildOneNote() []byte {
	b := make([]byte, 2048)
	copy(b, "\xe4\x52\x5c\x7b\x8c\xd8\xa7\x4d\xae\xb1\x53\x78\xd0\x29\x96\xd3")
	copy(b[48:], "\x3f\xdd\x9a\x10\x1b\x91\xf5\x49\xa5\xd0\x17\x91\xed\xc8\xae\xd8")
	le.PutUint64(b[196:], uint64(len(b)))
	return b
}

func buildMobi() []byte {
	return formattest.Pack(be, "A_Book", make([]byte, 54), "BOOKMOBI", make([]byte, 8), uint16(3), []uint32{104, 0, 204, 2, 304, 4},
		make([]byte, 18), "MOBI", make([]byte, 80), strings.Repeat("0123456789", 10), "\xe9\x8e\r\n")
}

func buildTNEF() []byte {
	attribute := func(level uint8, id uint32, data string) []byte {
		var sum uint16
		for _, c := range []byte(data) {
			sum += uint16(c)
		}
		return formattest.Pack(le, level, id, uint32(len(data)), data, sum)
	}
	return formattest.Pack(le, uint32(0x223E9F78), uint16(1), attribute(1, 0x89006, "\x00\x00\x01\x00"),
		attribute(2, 0x69002, "\x01\x00\xff\xff\xff\xff\x20\x00\x20\x00\x00\x00\x00\x00"), attribute(2, 0x6800F, "The text of the attached file"))
}

func buildCHM() []byte {
	return formattest.Pack(le, "ITSF", []uint32{3, 96, 1, 0, 0x409}, make([]byte, 32), []uint64{96, 24, 120, 84, 204},
		[]uint64{0x1FE, 400, 0}, "ITSP", make([]byte, 276))
}

func buildWinHelp() []byte {
	return formattest.Pack(le, []int32{0x35F3F, 16, -1, 200, 184, 175}, "\x04\x3b\x29\x02\x04", make([]byte, 171))
}

// updated appends a revision that replaces the document's information.
func updated(pdf []byte) []byte {
	previous := bytes.Fields(pdf[bytes.LastIndex(pdf, []byte("startxref")):])[1]
	object := "2 0 obj\n<</Title (An (endobj) %%EOF in a string)>>\nendobj\n"
	return fmt.Appendf(slices.Clone(pdf), "%sxref\n2 1\n%010d 00000 n \ntrailer\n<</Size 12/Root 1 0 R/Prev %s>>\nstartxref\n%d\n%%%%EOF\r\n",
		object, len(pdf), previous, len(pdf)+len(object))
}
