package network

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var snoopFormat = format.Format{
	Info: format.Info{
		Name: "snoop", Group: format.Network, Description: "Solaris snoop packet capture", MIME: header.Binary,
		Extensions: []string{"snoop", "cap"},
	},
	Magics: []format.Magic{{Hex: "73 6E 6F 6F 70 00 00 00 00 00 00 02 00 00 00"}},
	Check: func(in *format.Input) format.Object {
		return walkSnoop(in, func(h header.Header) int64 {
			if size := h.U32(8); header.Within(size-h.U32(4), snoopRecordSize, 256) && h.U32(20) <= 1e6 {
				return size
			}
			return 0
		})
	},
}

var btsnoopFormat = format.Format{
	Info: format.Info{
		Name: "btsnoop", Group: format.Network, Description: "Bluetooth HCI capture", MIME: header.Binary,
		Extensions: []string{"btsnoop", "log", "cfa", "last"},
	},
	Magics: []format.Magic{{Hex: "62 74 73 6E 6F 6F 70 00 00 00 00 01 00 00 (03|07)"}},
	Check: func(in *format.Input) format.Object {
		return walkSnoop(in, func(h header.Header) int64 {
			// Microseconds since the year 0: from about 1800 to 2280.
			if header.Within(h.U16(16), 0xCA, 0xFF) {
				return snoopRecordSize + h.U32(4)
			}
			return 0
		})
	},
}

const snoopRecordSize = 24

// walkSnoop follows records that start with the lengths sent and kept, for as
// long as recordSize finds them sound.
func walkSnoop(in *format.Input, recordSize func(header.Header) int64) format.Object {
	const headerSize = 16
	var packets int64
	// A record that follows a second file header is that file's first.
	end, own := int64(headerSize), string(in.Peek(0, headerSize))
	for {
		h := header.Header{Bytes: in.Peek(end, snoopRecordSize), Big: true}
		size := recordSize(h)
		if size == 0 || !header.Within(h.U32(0), max(1, h.U32(4)), longestPacket) || packets > 0 && in.Is(end-headerSize, own) {
			break
		}
		packets, end = packets+1, end+size
	}
	if packets == 0 {
		return format.Object{}
	}
	return header.Sound(in, end, format.Count(packets, "packet"))
}
