package video

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

var mxfFormat = format.Format{
	Info: format.Info{
		Name: "mxf", Group: format.Video, Description: "Material Exchange Format video",
		MIME: "application/mxf", Extensions: []string{"mxf"},
	},
	// The key of the header partition.
	Magics: []format.Magic{{Hex: "06 0E 2B 34 02 05 01 01 0D 01 02 01 01 02 0? 00"}},
	Check:  checkMXF,
}

func checkMXF(in *format.Input) format.Object {
	const (
		keySize, longestLength = 16, 9
		label, partition       = "\x06\x0E\x2B\x34", "\x02\x05\x01\x01\x0D\x01\x02\x01\x01"
		header, footer, index  = 0x02, 0x04, 0x11
	)
	off, packets, closed := int64(0), 0, false
	for in.Is(off, label) {
		var kind byte
		if in.Is(off+4, partition) {
			kind = in.U8(off + 13)
		}
		data, size := off+keySize+1, int64(in.U8(off+keySize))
		if size >= 0x80 {
			digits := min(size-0x80, 8)
			data, size = data+digits, int64(bigEndian(in.Bytes(data, int(digits)))%largestFile)
		}
		if kind == header && off > 0 || off == 0 && (size < 88 || in.BE16(data) != 1) {
			break
		}
		off, packets, closed = data+size, packets+1, closed || kind == footer
		if kind == index {
			break
		}
	}
	switch {
	case packets < 2:
		return format.Object{}
	case !closed:
		return in.BrokenBefore(off, keySize+longestLength, "")
	}
	return in.Sized(off, "")
}
