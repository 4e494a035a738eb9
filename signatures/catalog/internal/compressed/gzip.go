package compressed

import (
	"encoding/binary"
	"strings"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/inflate"
)

// RFC 1952.
var gzipFormat = format.Format{
	Info: format.Info{
		Name: "gzip", Group: format.Compressed, Description: "gzip stream",
		MIME: "application/gzip", Extensions: []string{"gz", "tgz", "gzip", "svgz", "emz", "wmz", "dz", "bgz", "apk", "crate"},
	},
	Magics: []format.Magic{{Hex: "1F 8B 08 (0? | 1?)"}},
	Check:  gzipMembers.check,
	Part:   gzipMembers.part,
}

var gzipMembers = series{noun: "member", starts: opensWith("\x1f\x8b\x08"), read: readGzipMember}

const (
	gzipHeaderCRC = 1 << 1
	gzipExtra     = 1 << 2
	gzipName      = 1 << 3
	gzipComment   = 1 << 4

	longestGzipText = 4 << 10
	// About one in a thousand runs of noise decodes as a whole fixed-code block,
	// but none goes on for this long.
	convincingDeflate = 512
	// leastCutDeflate is enough where the data ends and the header is a usual one.
	leastCutDeflate = 16
)

// readGzipHeader returns the offset of the DEFLATE stream, or 0.
func readGzipHeader(in *format.Input, at int64, flags byte) (body int64, name []byte) {
	body = at + 10
	if flags&gzipExtra != 0 {
		body += 2 + int64(in.LE16(body))
	}
	for _, field := range []byte{gzipName, gzipComment} {
		if flags&field == 0 {
			continue
		}
		end := in.Index(body, longestGzipText, "\x00")
		if end < 0 {
			return 0, nil
		}
		if field == gzipName {
			name = in.Peek(body, int(end-body))
		}
		body = end + 1
	}
	if flags&gzipHeaderCRC != 0 {
		body += 2
	}
	return body, name
}

func readGzipMember(in *format.Input, at int64) format.Object {
	header := in.Peek(at, 10)
	if len(header) < 10 || header[3] >= 1<<5 {
		return format.Object{}
	}
	level, system := header[8], header[9]
	usual := level&^6 == 0 && (system <= 19 || system == 255)
	body, name := readGzipHeader(in, at, header[3])
	if body == 0 {
		return format.Object{}
	}
	source := in.Stretch(at, body, unbounded)
	stream := inflate.Follow(&source)
	packed := stream.End - body
	in.Spend(min(stream.Size, 4*packed))
	convincing := usual && (packed >= convincingDeflate || packed >= leastCutDeflate && source.Ended() ||
		commonGzipHeader(header) && looksDeflated(in.Peek(body, 96)))

	trailer := in.Peek(stream.End, 8)
	if !stream.Whole || len(trailer) < 8 {
		if !convincing && !(usual && stream.Whole && packed >= leastCutDeflate) {
			return format.Object{}
		}
		if stream.Whole {
			return in.Sized(stream.End+8, format.Label(name))
		}
		return source.Broken(stream.End, format.Label(name))
	}
	crcAgrees := stream.Summed && binary.LittleEndian.Uint32(trailer) == stream.CRC
	sizeAgrees := binary.LittleEndian.Uint32(trailer[4:]) == uint32(stream.Size)
	detail := format.Join(format.Label(name), unpacksTo(stream.Size))
	switch {
	case stream.Size == 0 && !(usual && crcAgrees && sizeAgrees):
		return format.Object{}
	case crcAgrees && sizeAgrees:
		return in.Sized(stream.End+8, detail)
	case sizeAgrees && !stream.Summed:
		return in.Sized(stream.End+8, format.Join(detail, string(unchecked)))
	case crcAgrees:
		return in.Flawed(stream.End+8, detail, "wrong size")
	case sizeAgrees || convincing || usual && nearSize(binary.LittleEndian.Uint32(trailer[4:]), stream.Size):
		return in.Flawed(stream.End+8, detail, "bad CRC")
	}
	return format.Object{}
}

// commonGzipHeader reports whether header is as gzip, zlib and their like write it.
func commonGzipHeader(header []byte) bool {
	const year1992, year2040 = 694224000, 2208988800
	modified := binary.LittleEndian.Uint32(header[4:])
	return header[3]&^gzipName == 0 && header[8] != 6 && strings.IndexByte("\x00\x03\x0b\x13\xff", header[9]) >= 0 &&
		(modified == 0 || modified > year1992 && modified < year2040)
}

// looksDeflated tells a stream that breaks early from what follows a header's
// template in a program: it opens a block with its own codes, and is varied.
func looksDeflated(b []byte) bool {
	var seen [256]bool
	distinct := 0
	for _, c := range b {
		if !seen[c] {
			seen[c], distinct = true, distinct+1
		}
	}
	return distinct >= 64 && b[0]&6 == 4 && b[0]>>3 < 30 && b[1]&31 < 30
}

// nearSize allows for the few matches that a corrupted byte adds or loses.
func nearSize(declared uint32, size int64) bool {
	return size >= 64 && size/2 < int64(declared) && int64(declared) < 2*size
}
