package image

import (
	"encoding/binary"
	"strings"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

var dicomFormat = format.Format{
	Info: format.Info{
		Name: "dicom", Group: format.Image, Description: "DICOM medical image",
		MIME: "application/dicom", Extensions: []string{"dcm", "dicom", "ima", ""},
	},
	Magics: []format.Magic{{Offset: 128, Hex: "44 49 43 4D 02 00 0? 00 (55 4C | 4F 42 | 55 49)"}},
	Check:  checkDICOM,
}

const (
	dicomSyntax   = 0x0002_0010
	dicomModality = 0x0008_0060
	dicomRows     = 0x0028_0010
	dicomColumns  = 0x0028_0011
	dicomPixels   = 0x7FE0_0010
	dicomItem     = 0xFFFE_E000
	dicomItemEnd  = 0xFFFE_E00D
	dicomListEnd  = 0xFFFE_E0DD

	dicomUndefinedSize = 0xFFFFFFFF
	deepestDICOM       = 32
)

type dicomReader struct {
	in       *format.Input
	order    binary.ByteOrder
	implicit bool
}

type dicomElement struct {
	tag        uint32
	data, size int64
	unknown    bool
}

// The elements of a file rise by tag, and it ends where they stop doing so.
func checkDICOM(in *format.Input) format.Object {
	r := dicomReader{in: in, order: binary.LittleEndian}
	off, syntax := int64(132), ""
	for last := int64(-1); in.Is(off, "\x02\x00"); {
		e, ok := r.element(off)
		if !ok || int64(e.tag) <= last || e.size > 1<<20 {
			break
		}
		if e.tag == dicomSyntax {
			syntax = format.Label(in.Peek(e.data, int(min(e.size, 64))))
		}
		off, last = e.data+e.size, int64(e.tag)
	}
	switch syntax {
	case "":
		return format.Object{}
	case "1.2.840.10008.1.2":
		r.implicit = true
	case "1.2.840.10008.1.2.2":
		r.order = binary.BigEndian
	case "1.2.840.10008.1.2.1.99":
		return format.Object{Status: format.Valid, Detail: "deflated"}
	}
	return r.dataSet(off)
}

func (r dicomReader) dataSet(off int64) format.Object {
	var last uint32
	var rows, columns uint16
	var modality string
	detail := func() string { return format.Join(format.Dimensions(columns, rows), modality) }
	for {
		e, ok := r.element(off)
		if !ok || e.tag <= last || e.tag>>16 <= 2 || e.tag>>16 >= 0xFFFE || r.implicit && !plausibleImplicit(e, last) {
			break
		}
		last = e.tag
		switch value := r.in.Peek(e.data, int(min(e.size, 16))); {
		case e.tag == dicomRows && len(value) == 2:
			rows = r.order.Uint16(value)
		case e.tag == dicomColumns && len(value) == 2:
			columns = r.order.Uint16(value)
		case e.tag == dicomModality:
			modality = format.Label(value)
		}
		if off, ok = r.skip(e, 0); !ok {
			return r.in.Broken(off, detail())
		}
	}
	if last == 0 || rows > 0 && last < dicomPixels {
		return r.in.Broken(off, detail())
	}
	return r.in.Sized(off, detail())
}

// plausibleImplicit stands in for the letters that an explicit element is told by.
func plausibleImplicit(e dicomElement, last uint32) bool {
	if e.size == dicomUndefinedSize || e.tag == dicomPixels {
		return true
	}
	// After the pixels come only signatures, padding and one maker's own group.
	if last >= dicomPixels && e.tag>>16 != 0x7FE1 && e.tag>>16 < 0xFFFA {
		return false
	}
	return e.size%2 == 0 && e.size < 1<<24
}

func (r dicomReader) element(off int64) (e dicomElement, ok bool) {
	b := r.in.Bytes(off, 8)
	if b == nil {
		return e, false
	}
	e.tag, e.data = uint32(r.order.Uint16(b))<<16|uint32(r.order.Uint16(b[2:])), off+8
	const short, long = "AE AS AT CS DA DS DT FD FL IS LO LT PN SH SL SS ST TM UI UL US", "OB OD OF OL OV OW SQ SV UC UN UR UT UV"
	switch letters := string(b[4:6]); {
	case r.implicit || e.tag>>16 == 0xFFFE:
		e.size = int64(r.order.Uint32(b[4:]))
	case b[4] == ' ' || b[5] == ' ':
		return e, false
	case strings.Contains(short, letters):
		e.size = int64(r.order.Uint16(b[6:]))
	case strings.Contains(long, letters) && b[6] == 0 && b[7] == 0:
		size := r.in.Bytes(e.data, 4)
		if size == nil {
			return e, false
		}
		e.data, e.size, e.unknown = e.data+4, int64(r.order.Uint32(size)), letters == "UN"
	default:
		return e, false
	}
	return e, true
}

// skip returns the end of an element, which a delimiter may mark.
func (r dicomReader) skip(outer dicomElement, depth int) (off int64, ok bool) {
	if outer.size != dicomUndefinedSize {
		return outer.data + outer.size, true
	}
	if outer.unknown {
		r.implicit, r.order = true, binary.LittleEndian
	}
	off = outer.data
	for last := uint32(0); depth < deepestDICOM; {
		e, ok := r.element(off)
		if ok && (e.tag == dicomItemEnd || e.tag == dicomListEnd) {
			return e.data, true
		}
		// A list holds items, and an item holds elements that rise.
		if !ok || (outer.tag == dicomItem) == (e.tag == dicomItem) || e.tag != dicomItem && e.tag <= last {
			break
		}
		if off, ok = r.skip(e, depth+1); !ok {
			break
		}
		last = e.tag
	}
	return off, false
}
