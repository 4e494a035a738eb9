package system

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var minidumpFormat = format.Format{
	Info: format.Info{
		Name: "minidump", Group: format.System, Description: "Minidump of a process", MIME: "application/x-dmp",
		Extensions: []string{"dmp", "mdmp", "hdmp"},
	},
	Magics: []format.Magic{{Hex: "4D 44 4D 50 93 A7 [3] 00 00 00"}},
	Check:  checkMinidump,
}

// The streams that point to data outside themselves.
const (
	threadList   = 3
	moduleList   = 4
	memoryList   = 5
	systemInfo   = 7
	memory64List = 9
)

// checkMinidump takes the length from the furthest thing that a stream points to.
func checkMinidump(in *format.Input) format.Object {
	const headerSize, entrySize = 32, 12
	h, ok := header.LE(in, 0, headerSize)
	streams, directory := h.U32(8), h.U32(12)
	if !ok || streams == 0 || directory < headerSize || h.U64(24) >= 1<<32 {
		return format.Object{}
	}
	end, processor := directory+streams*entrySize, ""
	var followed [memory64List + 1]bool
	for i := range streams {
		entry, ok := header.LE(in, directory+i*entrySize, entrySize)
		kind, size, at := entry.U32(0), entry.U32(4), entry.U32(8)
		if !ok || size > 0 && at < headerSize || kind <= memory64List && kind != 0 && followed[kind] {
			if i == 0 && directory > 4096 {
				return format.Object{}
			}
			return in.Broken(end, format.Count(streams, "stream"))
		}
		end = max(end, at+size)
		if kind == 0 || kind > memory64List {
			continue
		}
		followed[kind] = true
		if kind == systemInfo {
			processor = header.Name(int64(in.LE16(at)), "x86", "", "", "", "", "ARM", "", "", "", "x86-64", "", "", "ARM64")
		}
		reach, sound := minidumpReach(in, kind, at, size)
		if !sound {
			return in.Broken(end, format.Count(streams, "stream"))
		}
		end = max(end, reach)
	}
	return header.Sound(in, end, processor, format.Count(streams, "stream"))
}

// minidumpReach returns the end of the data that one stream points to.
func minidumpReach(in *format.Input, kind, at, size int64) (end int64, sound bool) {
	var entrySize int64
	// located lists the fields of an entry that hold a size and an offset.
	var located []int64
	first := int64(4)
	switch kind {
	case threadList:
		entrySize, located = 48, []int64{32, 40}
	case moduleList:
		entrySize, located = 108, []int64{76, 84}
	case memoryList:
		entrySize, located = 16, []int64{8}
	case memory64List:
		entrySize, first, end = 16, 16, int64(min(in.LE64(at+8), header.Huge))
	case systemInfo:
		return minidumpTextEnd(in, int64(in.LE32(at+24))), true
	default:
		return 0, true
	}
	count := int64(in.LE32(at))
	// Some writers pad the count to eight bytes.
	if padding := size - first - count*entrySize; padding == 4 {
		first += padding
	} else if padding < 0 {
		return 0, false
	}
	for i := range count {
		entry, ok := header.LE(in, at+first+i*entrySize, entrySize)
		if !ok {
			return 0, false
		}
		for _, field := range located {
			if entry.U32(field+4) != 0 {
				end = max(end, entry.U32(field)+entry.U32(field+4))
			}
		}
		switch kind {
		case moduleList:
			end = max(end, minidumpTextEnd(in, entry.U32(20)))
		case memory64List:
			end = min(end+entry.U64(8), header.Huge)
		}
	}
	return end, true
}

func minidumpTextEnd(in *format.Input, at int64) int64 {
	if at == 0 {
		return 0
	}
	return at + 4 + int64(in.LE32(at)) + 2
}
