package system

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var journalFormat = format.Format{
	Info: format.Info{
		Name: "systemd-journal", Group: format.System, Description: "systemd journal", MIME: "application/x-linux-journal",
		Extensions: []string{"journal", "journal~"},
	},
	Magics: []format.Magic{{Hex: "4C 50 4B 53 48 48 52 48 [8] (00|01|02) 00 00 00 00 00 00 00"}},
	Check:  checkJournal,
}

func checkJournal(in *format.Input) format.Object {
	const lastObjectType = 7
	h, ok := header.LE(in, 0, 208)
	headerSize, arena, tail := h.U64(88), h.U64(96), h.U64(136)
	if !ok || !header.Within(headerSize, 208, 4096) || arena > 1<<44 || tail > headerSize+arena {
		return format.Object{}
	}
	fault := header.If(tail != 0 && !header.Within(int64(in.U8(tail)), 1, lastObjectType), "no last object")
	return header.Judge(in, headerSize+arena, fault,
		format.Count(h.U64(152), "record"), header.Name(h.U8(16), "offline", "online", "archived"))
}

var tzifFormat = format.Format{
	Info: format.Info{
		Name: "tzif", Group: format.System, Description: "Time zone information", MIME: "application/tzif",
		Extensions: []string{"tzif", ""},
	},
	Magics: []format.Magic{{Hex: "54 5A 69 66 (00|32|33|34) 00 00 00 00 00 00 00"}},
	Check:  checkTZif,
	// From version 2 on, the data comes again under a second header, with wider times.
	Part: func(in *format.Input) format.Part {
		end := tzifBlockEnd(in, 0, 4)
		if in.U8(4) == 0 {
			return format.Part{Found: end > 0}
		}
		return format.Part{Found: end > 0, Next: end}
	},
}

// tzifBlockEnd returns the end of the header and data at off, or 0.
func tzifBlockEnd(in *format.Input, off, timeSize int64) int64 {
	const headerSize = 44
	h, _ := header.BE(in, off, headerSize)
	universal, standard, leaps, times, types, letters := h.U32(20), h.U32(24), h.U32(28), h.U32(32), h.U32(36), h.U32(40)
	if !h.Is(0, "TZif") || !h.Zero(5, 15) || !header.Within(types, 1, 256) || !header.Within(letters, 1, 256) ||
		universal != 0 && universal != types || standard != 0 && standard != types || leaps > 1<<12 || times > 1<<16 {
		return 0
	}
	return off + headerSize + times*(timeSize+1) + types*6 + letters + leaps*(timeSize+4) + standard + universal
}

func checkTZif(in *format.Input) format.Object {
	const longestRule = 128
	first := tzifBlockEnd(in, 0, 4)
	if in.U8(4) == 0 {
		return header.Sound(in, first)
	}
	second := tzifBlockEnd(in, first, 8)
	if second == 0 || in.U8(second) != '\n' {
		return in.Broken(max(first, second), "")
	}
	last := in.Index(second+1, longestRule, "\n")
	if last < 0 {
		return in.Broken(second, "")
	}
	return header.Sound(in, last+1, format.Label(in.Peek(second+1, int(last-second-1))))
}
