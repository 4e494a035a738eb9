package archive

import (
	"math/bits"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// [MS-CAB]. The data blocks of every folder are followed, with their checksums.
var cabFormat = format.Format{
	Info: format.Info{
		Name: "cab", Group: format.Archive, Description: "Microsoft cabinet",
		MIME: "application/vnd.ms-cab-compressed", Extensions: []string{"cab", "msu", "xsn", "onepkg", "ex_", "dl_"},
	},
	Magics: []format.Magic{{Hex: "4D 53 43 46 00 00 00 00 [16] 03 01"}},
	Check:  checkCab,
}

func checkCab(in *format.Input) format.Object {
	const hasPrevious, hasNext, hasReserve = 1, 2, 4
	header := in.Bytes(0, 44)
	if header == nil {
		return format.Object{}
	}
	size, filesAt := int64(le.Uint32(header[8:])), int64(le.Uint32(header[16:]))
	folders, files, flags := int64(le.Uint16(header[26:])), int(le.Uint16(header[28:])), le.Uint16(header[30:])
	next, folderSize, blockReserve, length, signed := int64(36), int64(8), int64(0), size, ""
	if flags&hasReserve != 0 {
		reserve := int64(le.Uint16(header[36:]))
		next, folderSize, blockReserve = 40+reserve, 8+int64(header[38]), int64(header[39])
		// Authenticode's signature follows the cabinet, and the reserve says so.
		if reserve == 20 && int64(in.LE32(44)) == size && in.LE32(48) > 0 {
			length, signed = size+int64(in.LE32(48)), "signed"
		}
	}
	for range 2 * bits.OnesCount16(flags&(hasPrevious|hasNext)) {
		next = max(next, in.Index(next, 256, "\x00")+1)
	}
	if flags > 7 || folders == 0 || files == 0 || next+folders*folderSize > filesAt || filesAt+17*int64(files) > size {
		return format.Object{}
	}
	detail := format.Join(members(files), signed)
	if !in.Has(length) {
		return in.Sized(length, detail)
	}
	// room stops folders that overlap from being read over and over.
	for room := size; folders > 0; folders, next = folders-1, next+folderSize {
		at := int64(in.LE32(next))
		for range in.LE16(next + 4) {
			sum, sizes := in.LE32(at), in.LE32(at+4)
			packed := int64(sizes & 0xFFFF)
			data := at + 8 + blockReserve
			if at, room = data+packed, room-8-packed; at > size || room < 0 || sizes>>16 > 1<<15 || packed == 0 {
				return in.Flawed(length, detail, "broken data block")
			}
			if sum != 0 && blockReserve == 0 && cabChecksum(in.Peek(data, int(packed)))^sizes != sum {
				return in.Flawed(length, detail, "bad checksum")
			}
		}
	}
	return in.Sized(length, detail)
}

func cabChecksum(b []byte) (sum uint32) {
	for ; len(b) >= 4; b = b[4:] {
		sum ^= le.Uint32(b)
	}
	var rest uint32
	for _, c := range b {
		rest = rest<<8 | uint32(c)
	}
	return sum ^ rest
}
