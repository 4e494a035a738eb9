package video

import (
	"bytes"
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

var programStreamFormat = format.Format{
	Info: format.Info{
		Name: "mpeg", Group: format.Video, Description: "MPEG program stream",
		MIME: "video/mpeg", Extensions: []string{"mpg", "mpeg", "vob", "mpe", "m2p", "mod", "vro"},
	},
	Magics: []format.Magic{{Hex: "00 00 01 BA (2?|4?|5?|6?|7?)"}},
	Check:  checkProgramStream,
	Part:   packPart,
}

const (
	startCode        = "\x00\x00\x01"
	codeEnd          = 0xB9
	codePack         = 0xBA
	codeSystemHeader = 0xBB

	// longestStuffing is the zeros that a Video CD may have between packs.
	longestStuffing = 2400
	mostPackPackets = 1 << 12
)

// A pack is a header and the packets up to the next one.
type pack struct {
	clock   uint64
	mpeg2   bool
	system  bool
	packets int
	end     int64
	// last says that the end code follows, and is counted in end.
	last bool
}

// readPackHeader returns a pack that ends with its header.
func readPackHeader(in *format.Input, off int64) (p pack, ok bool) {
	b := in.Peek(off, 14)
	if len(b) < 14 || string(b[:3]) != startCode || b[3] != codePack {
		return p, false
	}
	// The fields are broken up by marker bits, which do not disturb their order.
	p.clock = bigEndian(b[4:9])
	switch {
	case b[4]&0xF1 == 0x21 && b[6]&b[8]&b[11]&1 == 1 && b[9]&0x80 != 0:
		p.end = off + 12
	case b[4]&0xC4 == 0x44 && b[6]&b[8]&4 == 4 && b[9]&1 == 1 && b[12]&3 == 3:
		p.end, p.mpeg2 = off+14+int64(b[13]&7), true
	default:
		return p, false
	}
	p.system = in.Is(p.end, startCode+"\xBB")
	return p, true
}

func readPack(in *format.Input, off int64) (p pack, ok bool) {
	p, ok = readPackHeader(in, off)
	for ok && p.packets < mostPackPackets {
		b := in.Peek(p.end, 6)
		if len(b) < 4 || string(b[:3]) != startCode {
			break
		}
		if b[3] == codeEnd {
			p.end, p.last = p.end+4, true
			break
		}
		if len(b) < 6 || b[3] < codeSystemHeader || b[3] == codeSystemHeader && p.packets > 0 {
			break
		}
		p.end, p.packets = p.end+6+int64(binary.BigEndian.Uint16(b[4:])), p.packets+1
	}
	return p, ok
}

// next returns the offset of the same stream's next pack, or 0.
func (p pack) next(in *format.Input) int64 {
	if p.last {
		return 0
	}
	off := p.end
	if in.Is(off, "\x00\x00\x00") {
		stuffing := in.Peek(off, longestStuffing)
		off += int64(len(stuffing)-len(bytes.TrimLeft(stuffing, "\x00"))) - 2
	}
	// The end code is optional, so a clock that starts again marks another file.
	following, ok := readPackHeader(in, off)
	if !ok || following.mpeg2 != p.mpeg2 || following.system && following.clock < p.clock {
		return 0
	}
	return off
}

func packPart(in *format.Input) format.Part {
	p, ok := readPack(in, 0)
	if !ok {
		return format.Part{}
	}
	return format.Part{Found: true, Next: p.next(in)}
}

func checkProgramStream(in *format.Input) format.Object {
	first, _ := readPack(in, 0)
	last, start, packets := first, int64(0), first.packets
	for off := last.next(in); off > 0; off = last.next(in) {
		last, _ = readPack(in, off)
		start, packets = off, packets+last.packets
	}
	if packets < 2 {
		return format.Object{}
	}
	detail := "MPEG-1"
	if first.mpeg2 {
		detail = "MPEG-2"
	}
	if !first.system {
		detail = format.Join(detail, "starts in mid-stream")
	}
	if !in.Has(last.end) || last.packets == 0 && !last.last {
		return in.BrokenBefore(last.end, 6, detail)
	}
	// A Video CD's sound packs are filled up to a sector with zeros.
	const fill = 20
	if sector := last.end - start + fill; (sector == 2048 || sector == 2324) && in.Is(last.end, string(make([]byte, fill))) {
		last.end += fill
	}
	return in.Sized(last.end, detail)
}
