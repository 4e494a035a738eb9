package archive

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Header levels 0 to 2. Every header's checksum is checked.
var lhaFormat = format.Format{
	Info: format.Info{
		Name: "lha", Group: format.Archive, Description: "LHA archive",
		MIME: "application/x-lzh-compressed", Extensions: []string{"lzh", "lha"},
	},
	Magics: []format.Magic{{Offset: 2, Hex: "2D 6C (68 | 7A) (3? | 64 | 73) 2D [13] (00 | 01 | 02)"}},
	Check:  checkLha,
	Part: func(in *format.Input) format.Part {
		end := lhaMemberEnd(in, 0)
		return format.Part{Found: end > 0, Next: end}
	},
}

// lhaMemberEnd returns 0 where no member starts.
func lhaMemberEnd(in *format.Input, at int64) int64 {
	const fixedSize = 24
	start := in.Peek(at, fixedSize)
	if len(start) < fixedSize || string(start[2:4]) != "-l" || start[6] != '-' || start[20] > 2 {
		return 0
	}
	size, packed := 2+int(start[0]), int64(le.Uint32(start[7:]))
	if start[20] == 2 {
		size = int(le.Uint16(start))
	}
	if size < fixedSize || size > 4<<10 {
		return 0
	}
	header := in.Peek(at, size)
	if len(header) < size {
		return 0
	}
	if start[20] == 2 {
		if !soundLhaExtensions(header) {
			return 0
		}
		return at + int64(size) + packed
	}
	var sum byte
	for _, c := range header[2:] {
		sum += c
	}
	if sum != header[1] || fixedSize+int(header[21]) > size {
		return 0
	}
	return at + int64(size) + packed
}

// soundLhaExtensions follows the extensions of a level 2 header, one of which holds its CRC.
func soundLhaExtensions(header []byte) bool {
	const crcExtension = 0
	for at := 24; at+5 <= len(header); {
		size := int(le.Uint16(header[at:]))
		if size < 3 {
			break
		}
		if header[at+2] == crcExtension {
			sum := crc16(crc16(crc16(0, header[:at+3]), []byte{0, 0}), header[at+5:])
			return sum == le.Uint16(header[at+3:])
		}
		at += size
	}
	return false
}

func checkLha(in *format.Input) format.Object {
	next, count := int64(0), 0
	for end := lhaMemberEnd(in, 0); end > 0 && !in.Loops(count, next); end = lhaMemberEnd(in, next) {
		next, count = end, count+1
	}
	if !in.Is(next, "\x00") {
		in.Has(next + 24)
		return in.Broken(next, members(count))
	}
	return in.Sized(next+1, members(count))
}
