package system

import (
	"encoding/binary"
	"time"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var recycleFormat = format.Format{
	Info: format.Info{
		Name: "recycle-bin", Group: format.System, Description: "Windows Recycle Bin $I record", MIME: header.Binary,
		// The record takes the extension of the file that was deleted.
		Extensions: []string{"recycle", ""},
	},
	// The top of the time of deletion, then the ":\" of the path.
	Magics: []format.Magic{
		{Offset: 22, Hex: "(C?|D?|E?|F?) 01 (4?|5?) 00 3A 00 5C 00"},
		{Offset: 22, Hex: "(C?|D?|E?|F?) 01 [2] 00 00 (4?|5?) 00 3A 00 5C 00"},
	},
	Check: checkRecycle,
}

func checkRecycle(in *format.Input) format.Object {
	h, ok := header.LE(in, 0, 28)
	pathAt, pathSize := int64(24), int64(520)
	if h.U64(0) == 2 {
		pathAt, pathSize = 28, 2*h.U32(24)
	}
	if !ok || !header.Within(h.U64(0), 1, 2) || h.U64(8) >= 1<<48 || !header.Within(pathSize, 8, 1<<16) || !in.Is(pathAt+2, ":\x00") {
		return format.Object{}
	}
	path := format.Label16(in.Peek(pathAt, int(min(pathSize, 520))), binary.LittleEndian)
	fault := header.If(h.U64(0) == 2 && in.LE16(pathAt+pathSize-2) != 0, "path has no end")
	return header.Judge(in, pathAt+pathSize, fault, path, "deleted "+fileTime(h.U64(16)))
}

// fileTime prints a count of 100 ns since 1601.
func fileTime(ticks int64) string {
	const before1970 = 11644473600
	return time.Unix(ticks/1e7-before1970, 0).UTC().Format(time.RFC3339)
}

var thumbcacheFormat = format.Format{
	Info: format.Info{
		Name: "thumbcache", Group: format.System, Description: "Windows Explorer thumbnail cache", MIME: header.Binary,
		Extensions: []string{"db"},
	},
	// An entry has the same four letters, then a size above any version.
	Magics: []format.Magic{{Hex: "43 4D 4D 4D (14|15|1A|1C|1E|1F|20) 00 00 00 0? 00 00 00"}},
	Check:  checkThumbcache,
}

func checkThumbcache(in *format.Input) format.Object {
	const smallestEntry = 48
	h, ok := header.LE(in, 0, 24)
	fields := int64(12)
	if h.U32(4) >= 0x1C {
		fields = 16
	}
	end, firstFree := h.U32(fields), h.U32(fields+4)
	if !ok || !header.Within(end, 24, 32) || firstFree < end {
		return format.Object{}
	}
	first, entries := end, 0
	for in.Is(end, "CMMM") && in.LE32(end+4) >= smallestEntry {
		// An entry that follows a second file header is that file's first.
		if end > first && in.Is(end-first, string(h.Bytes)) {
			break
		}
		if end < firstFree {
			entries++
		}
		end += int64(in.LE32(end + 4))
	}
	detail := format.Count(entries, "item")
	if end < firstFree {
		in.Has(end + 8)
		return in.Broken(end, detail)
	}
	return header.Sound(in, end, detail)
}
