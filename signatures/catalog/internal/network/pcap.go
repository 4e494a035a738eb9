package network

import (
	"fmt"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var pcapFormat = format.Format{
	Info: format.Info{
		Name: "pcap", Group: format.Network, Description: "libpcap packet capture", MIME: "application/vnd.tcpdump.pcap",
		Extensions: []string{"pcap", "cap", "dmp"},
	},
	Magics: []format.Magic{
		{Hex: "D4 C3 B2 A1 02 00 0? 00"}, {Hex: "4D 3C B2 A1 02 00 04 00"}, {Hex: "34 CD B2 A1 02 00 04 00"},
		{Hex: "A1 B2 (C3 D4|3C 4D|CD 34) 00 02 00 0?"},
	},
	Check: checkPcap,
}

const (
	longestPacket = 1 << 24
	lastLinkType  = 400
	// A capture has no end mark, so it ends where a record's time is this far
	// from the one before, unless a run of sound records follows.
	longestPause = 366 * 24 * 3600
)

// A pcapFile is what the file header says of its records.
type pcapFile struct {
	big                   bool
	recordSize, perSecond int64
}

func checkPcap(in *format.Input) format.Object {
	const headerSize, nanosecondMagic, extendedMagic = 24, 0xA1B23C4D, 0xA1B2CD34
	h, ok := header.Read(in, 0, headerSize, in.U8(0) == 0xA1)
	zone, link := int64(int32(h.Sum(8))), h.U32(20)&0x03FFFFFF
	if !ok || !header.Within(zone, -86400, 86400) || h.U32(12) > 16 || link > lastLinkType {
		return format.Object{}
	}
	file := pcapFile{big: h.Big, recordSize: 16, perSecond: 1e6}
	switch h.U32(0) {
	case nanosecondMagic:
		file.perSecond = 1e9
	case extendedMagic:
		file.recordSize = 24
	}
	// A record that follows a second file header is that file's first.
	own := string(h.Bytes)
	var packets, previous int64
	end := int64(headerSize)
	for {
		seconds, next := file.record(in, end)
		if next == 0 || packets > 0 && in.Is(end-headerSize, own) || packets > 0 && max(seconds-previous, previous-seconds) > longestPause && !file.goesOn(in, next) {
			break
		}
		packets, previous, end = packets+1, seconds, next
	}
	// Programs that write captures hold a header with no packets.
	if packets == 0 && (h.U32(16) == 0 || len(in.Peek(-1, 1)) > 0 && len(in.Peek(end, 1)) > 0) {
		return format.Object{}
	}
	return header.Sound(in, end, linkName(link), format.Count(packets, "packet"))
}

// record returns the time of the record at off and where it ends, or zeros.
func (f pcapFile) record(in *format.Input, off int64) (seconds, next int64) {
	h := header.Header{Bytes: in.Peek(off, 16), Big: f.big}
	kept, sent := h.U32(8), h.U32(12)
	// Some link layers add a pseudo-header that the original length leaves out.
	const pseudoHeader = 256
	if h.U32(4) > f.perSecond || !header.Within(sent, 1, longestPacket) || kept == 0 || kept > sent+pseudoHeader {
		return 0, 0
	}
	return h.U32(0), off + f.recordSize + kept
}

// goesOn reports whether the data ends at off, or has another record there.
func (f pcapFile) goesOn(in *format.Input, off int64) bool {
	_, next := f.record(in, off)
	return next != 0 || in.Available(off+1) == off
}

func linkName(link int64) string {
	switch link {
	case 0, 108:
		return "loopback"
	case 1:
		return "Ethernet"
	case 101, 228, 229:
		return "raw IP"
	case 105, 119, 127:
		return "802.11"
	case 113, 276:
		return "Linux cooked"
	case 189, 220, 249:
		return "USB"
	}
	return fmt.Sprintf("link type %d", link)
}
