package archive

import (
	"bytes"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// V7, POSIX ustar and pax, and GNU. Every header's checksum is checked.
var tarFormat = format.Format{
	Info: format.Info{
		Name: "tar", Group: format.Archive, Description: "tar archive",
		MIME: "application/x-tar", Extensions: []string{"tar", "ova", "gem", "cbt"},
	},
	Magics: []format.Magic{
		{Offset: 257, Hex: "75 73 74 61 72 00"},
		{Offset: 257, Hex: "75 73 74 61 72 20 20 00"},
		// A V7 header and a GNU volume label have no mark, so their checksum field serves.
		{Offset: 148, Hex: "30 (30|31) 3? 3? 3? 3? 00 20 [101] 00"},
	},
	Check: checkTar,
	Part: func(in *format.Input) format.Part {
		header, found := readTarHeader(in, 0)
		return format.Part{Found: found, Next: header.end()}
	},
}

const (
	tarBlock = 512
	// tarRecord is what tar pads an archive to, unless told otherwise.
	tarRecord     = 20 * tarBlock
	longestPaxSet = 1 << 20
)

type tarHeader struct {
	kind       byte
	data, size int64
}

func (h tarHeader) end() int64 { return h.data + roundUp(h.size, tarBlock) }

func readTarHeader(in *format.Input, at int64) (h tarHeader, found bool) {
	b := in.Peek(at, tarBlock)
	if len(b) < tarBlock {
		return h, false
	}
	declared := number(b[148:156], 8)
	if declared <= 0 {
		return h, false
	}
	// Some old writers summed signed bytes.
	var unsigned, signed int64
	for i, c := range b {
		if i >= 148 && i < 156 {
			c = ' '
		}
		unsigned, signed = unsigned+int64(c), signed+int64(int8(c))
	}
	h = tarHeader{kind: b[156], data: at + tarBlock, size: number(b[124:136], 8)}
	if h.kind == 'V' {
		h.size = 0
	} else if b[124] == 0x80 {
		h.size = size64(be.Uint64(b[128:]))
	}
	if declared != unsigned && declared != signed || h.size < 0 {
		return tarHeader{}, false
	}
	if h.kind >= '1' && h.kind <= '6' {
		h.size = 0
	}
	// An old GNU sparse map goes on in blocks of its own.
	for more := h.kind == 'S' && b[482] != 0; more; h.data += tarBlock {
		more = in.Is(h.data+504, "\x01") && in.Is(h.data, "0")
	}
	return h, true
}

// paxSize returns the size that a set of pax records gives the next member, or -1.
func paxSize(records []byte) int64 {
	for {
		digits, _, _ := bytes.Cut(records, []byte(" "))
		length := number(digits, 10)
		if length <= int64(len(digits))+1 || length > int64(len(records)) {
			return -1
		}
		if value, isSize := bytes.CutPrefix(records[len(digits):length-1], []byte(" size=")); isSize {
			return number(value, 10)
		}
		records = records[length:]
	}
}

func checkTar(in *format.Input) format.Object {
	next, count, size := int64(0), 0, int64(-1)
	for hops := 0; ; hops++ {
		header, found := readTarHeader(in, next)
		if !found || in.Loops(hops, next) {
			break
		}
		switch header.kind {
		case 'x':
			size = paxSize(in.Peek(header.data, int(min(header.size, longestPaxSet))))
		case 'g', 'L', 'K', 'V':
		default:
			if size >= 0 {
				header.size = size
			}
			count, size = count+1, -1
		}
		next = header.end()
	}
	if !in.Zeros(next, 2*tarBlock) {
		in.Has(next + 2*tarBlock)
		return in.Broken(next, members(count))
	}
	return in.Sized(padded(in, next+2*tarBlock, tarRecord), members(count))
}
