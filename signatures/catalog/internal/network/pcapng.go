package network

import (
	"cmp"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var pcapngFormat = format.Format{
	Info: format.Info{
		Name: "pcapng", Group: format.Network, Description: "pcapng packet capture", MIME: "application/x-pcapng",
		Extensions: []string{"pcapng", "ntar", "pcap", "cap", "scap"},
	},
	Magics: []format.Magic{{Hex: "0A 0D 0D 0A [4] (4D 3C 2B 1A 01 00|1A 2B 3C 4D 00 01)"}},
	Check:  checkPcapng,
}

// checkPcapng follows one section. A file of several is captures laid end to
// end, each whole in itself, and each is a hit.
func checkPcapng(in *format.Input) format.Object {
	const section, device, oldPacket, simplePacket, packet = 0x0A0D0D0A, 1, 2, 3, 6
	big := in.U8(8) == 0x1A
	var end, packets int64
	var link string
	for {
		h := header.Header{Bytes: in.Peek(end, 12), Big: big}
		kind, size := h.U32(0), h.U32(4)
		if size < 12 || size%4 != 0 || size > 8*longestPacket || kind == section && end > 0 {
			break
		}
		if trailer, _ := header.Read(in, end+size-4, 4, big); trailer.U32(0) != size {
			if end > 0 && header.Within(kind, device, 10) {
				return in.Broken(end, format.Join(link, format.Count(packets, "packet")))
			}
			break
		}
		switch kind {
		case device:
			link = cmp.Or(link, linkName(h.U16(8)))
		case oldPacket, simplePacket, packet:
			packets++
		}
		end += size
	}
	if end < 28 {
		return format.Object{}
	}
	return header.Sound(in, end, link, format.Count(packets, "packet"))
}
