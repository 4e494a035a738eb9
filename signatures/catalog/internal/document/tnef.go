package document

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// [MS-OXTNEF]. Attributes have checksums, and end before the first thing that is not one.
var tnefFormat = format.Format{
	Info: format.Info{
		Name: "tnef", Group: format.Document, Description: "Outlook TNEF attachment (winmail.dat)",
		MIME: "application/vnd.ms-tnef", Extensions: []string{"dat", "tnef", "tnf"},
	},
	Magics: []format.Magic{{Hex: "78 9F 3E 22 [2] 01 06 90 08 00 04 00 00 00"}},
	Check:  checkTNEF,
}

func checkTNEF(in *format.Input) format.Object {
	const highestType, attachmentStart, longestAttribute = 9, 0x9002, 256 << 20
	next, attachments, flaw := int64(6), 0, ""
	for hops := 0; ; hops++ {
		header := in.Peek(next, 9)
		if len(header) < 9 || header[0] != 1 && header[0] != 2 || le.Uint16(header[3:]) > highestType || header[2]&0x6F != 0 ||
			le.Uint32(header[5:]) > longestAttribute || in.Loops(hops, next) {
			return in.Flawed(next, format.Count(attachments, "attachment"), flaw)
		}
		if le.Uint16(header[1:]) == attachmentStart {
			attachments++
		}
		size, sum := int64(le.Uint32(header[5:])), uint16(0)
		in.Sum(next+9, size, func(b []byte) {
			for _, c := range b {
				sum += uint16(c)
			}
		})
		if next += 11 + size; sum != in.LE16(next-2) {
			flaw = "bad checksum"
		}
	}
}
