package system

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var mftFormat = format.Format{
	Info: format.Info{
		Name: "mft-record", Group: format.System, Description: "NTFS file record", MIME: header.Binary,
		Extensions: []string{"mft", ""},
	},
	Magics: []format.Magic{{Hex: "46 49 4C 45 (2A|30) 00 (03|09) 00"}},
	Check:  checkMFTRecord,
}

const ntfsSector = 512

// readProtected returns a record with the last two bytes of each sector put
// back from its update sequence. A torn write leaves a sector with another number.
func readProtected(in *format.Input, h header.Header) (record header.Header, fault string) {
	sequence, sectors := h.U16(4), h.U16(6)-1
	stored, ok := header.LE(in, 0, sectors*ntfsSector)
	if !ok {
		return h, ""
	}
	record.Bytes = slices.Clone(stored.Bytes)
	for i := int64(1); i <= sectors; i++ {
		end, saved := i*ntfsSector-2, sequence+2*i
		// Records in memory, and those that tools export, are put back already.
		if found := stored.U16(end); found != stored.U16(sequence) && found != stored.U16(saved) {
			fault = "torn write"
		}
		copy(record.Field(end, 2), stored.Field(saved, 2))
	}
	return record, fault
}

func checkMFTRecord(in *format.Input) format.Object {
	const fileName, lastMark, dosName = 0x30, 0xFFFFFFFF, 2
	h, ok := header.LE(in, 0, 48)
	at, flags, used, size := h.U16(20), h.U16(22), h.U32(24), h.U32(28)
	if !ok || size != (h.U16(6)-1)*ntfsSector || at%8 != 0 || !header.Within(at, 48, used) || used > size {
		return format.Object{}
	}
	record, fault := readProtected(in, h)
	// Formatting makes many records that have never held a file.
	if record.U32(at) == lastMark {
		return format.Object{}
	}
	var name string
	for record.U32(at) != lastMark {
		attribute := record.Sub(at, record.U32(at+4))
		if at += int64(len(attribute.Bytes)); len(attribute.Bytes) < 24 || at > used {
			fault = cmp.Or(fault, "bad attribute")
			break
		}
		if value := attribute.U16(20); attribute.U32(0) == fileName && (name == "" || attribute.U8(value+65) != dosName) {
			name = attribute.Label16(value+66, 2*attribute.U8(value+64))
		}
	}
	return header.Judge(in, size, fault, header.If(h.U16(4) == 0x30, fmt.Sprintf("record %d", h.U32(44))),
		name, header.If(flags&2 != 0, "directory"), header.If(flags&1 == 0, "deleted"))
}

var indexFormat = format.Format{
	Info: format.Info{
		Name: "ntfs-index", Group: format.System, Description: "NTFS index record", MIME: header.Binary,
		Extensions: []string{"indx", ""},
	},
	Magics: []format.Magic{{Hex: "49 4E 44 58 28 00 09 00"}},
	Check:  checkIndexRecord,
}

func checkIndexRecord(in *format.Input) format.Object {
	const size, node, lastEntry = 4096, 24, 2
	h, ok := header.LE(in, 0, 40)
	at, used := node+h.U32(node), node+h.U32(node+4)
	if !ok || node+h.U32(node+8) != size || !header.Within(at, 40, used) || used > size {
		return format.Object{}
	}
	record, fault := readProtected(in, h)
	var entries int64
	for ; record.U16(at+12)&lastEntry == 0; entries++ {
		step := record.U16(at + 8)
		if at += step; step < 16 || at > used {
			fault = cmp.Or(fault, "bad entry")
			break
		}
	}
	return header.Judge(in, size, fault, format.Count(entries, "key"))
}

var logFileFormat = format.Format{
	Info: format.Info{
		Name: "ntfs-logfile", Group: format.System, Description: "NTFS $LogFile", MIME: header.Binary,
		Extensions: []string{"logfile", ""},
	},
	Magics: []format.Magic{{Hex: "52 53 54 52 1E 00 09 00 [8] 00 10 00 00 00 10 00 00"}},
	Check:  checkLogFile,
}

func checkLogFile(in *format.Input) format.Object {
	const page = 4096
	h, ok := header.LE(in, 0, 128)
	size := h.U64(h.U16(24) + 24)
	// The log starts with two restart pages.
	if !ok || !header.Within(size, 4*page, 1<<32) || size%page != 0 || in.Is(-page, "RSTR") {
		return format.Object{}
	}
	_, fault := readProtected(in, h)
	return header.Judge(in, size, fault, fmt.Sprintf("version %d.%d", h.U16(28), h.U16(26)))
}
