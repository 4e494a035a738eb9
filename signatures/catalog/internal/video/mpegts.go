package video

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// A packet's only mark is one byte, so a stream is found from its first table:
// the programs, or the services that some writers put before them.
const (
	programTableMagic = "47 (40|60) 00 1? 00 00 (B0|B1)"
	serviceTableMagic = "47 (40|60) 11 1? 00 42 (F0|F1|B0)"
)

var transportStreamFormat = format.Format{
	Info: format.Info{
		Name: "mpeg-ts", Group: format.Video, Description: "MPEG transport stream",
		MIME: "video/mp2t", Extensions: []string{"ts", "m2t", "tsv", "trp", "mpg", "mts"},
	},
	Kinds: []format.Info{{
		Name: "m2ts", Group: format.Video, Description: "Blu-ray or AVCHD transport stream",
		MIME: "video/mp2t", Extensions: []string{"m2ts", "mts", "tod"},
	}},
	Magics: []format.Magic{
		{Hex: programTableMagic}, {Hex: serviceTableMagic},
		{Offset: timeCodeSize, Hex: programTableMagic}, {Offset: timeCodeSize, Hex: serviceTableMagic},
	},
	Check: checkTransportStream,
	Part:  transportPart,
}

const (
	packetSize    = 188
	timeCodeSize  = 4
	syncByte      = 0x47
	fewestPackets = 3
)

// startsTable reports whether the packet b matches one of the magics.
func startsTable(b []byte) bool {
	return len(b) >= 7 && b[0] == syncByte && b[1]&0xDF == 0x40 && b[3]>>4 == 1 && b[4] == 0 &&
		(b[2] == 0 && b[5] == 0 && b[6]&0xFE == 0xB0 || b[2] == 0x11 && b[5] == 0x42 && (b[6]&0xFE == 0xF0 || b[6] == 0xB0))
}

// packetLead returns how many bytes come before each packet of the stream at 0.
func packetLead(in *format.Input) (lead int64, ok bool) {
	for _, lead := range [...]int64{0, timeCodeSize} {
		stride := packetSize + lead
		if startsTable(in.Peek(lead, 7)) && in.Is(lead+stride, "G") && in.Is(lead+2*stride, "G") {
			return lead, true
		}
	}
	return 0, false
}

// walkPackets visits packets until they or visit stop, and returns that offset.
func walkPackets(in *format.Input, lead, off int64, visit func(off int64, header []byte) bool) int64 {
	stride := packetSize + lead
	for batch := int64(4); ; batch = min(2*batch, 512) {
		b := in.Peek(off, int(batch*stride))
		if int64(len(b)) < lead+4 {
			return off
		}
		for ; int64(len(b)) >= lead+4; b = b[min(stride, int64(len(b))):] {
			if b[lead] != syncByte || !visit(off, b[lead:]) {
				return off
			}
			off += stride
		}
	}
}

func transportPart(in *format.Input) format.Part {
	lead, ok := packetLead(in)
	if !ok {
		return format.Part{}
	}
	part := format.Part{Found: true}
	walkPackets(in, lead, packetSize+lead, func(off int64, header []byte) bool {
		if startsTable(header) {
			part.Next = off
		}
		return part.Next == 0
	})
	return part
}

func checkTransportStream(in *format.Input) format.Object {
	lead, _ := packetLead(in)
	// One byte of noise in 256 passes for a packet, so the stream ends with the
	// last packet whose identifier has come before, or that another follows.
	var seen [1 << 13]bool
	var end int64
	stride := packetSize + lead
	last := walkPackets(in, lead, 0, func(off int64, header []byte) bool {
		id := binary.BigEndian.Uint16(header[1:]) & 0x1FFF
		if end = off; seen[id] || id == 0x1FFF {
			end += stride
		}
		seen[id] = true
		return true
	})
	if last < fewestPackets*stride {
		return format.Object{}
	}
	object := in.Sized(end, format.Count(end/stride, "packet"))
	if lead > 0 {
		object.Kind = "m2ts"
	}
	return object
}
