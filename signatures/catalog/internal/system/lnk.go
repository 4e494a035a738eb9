package system

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var lnkFormat = format.Format{
	Info: format.Info{
		Name: "lnk", Group: format.System, Description: "Windows shortcut", MIME: "application/x-ms-shortcut",
		Extensions: []string{"lnk"},
	},
	Magics: []format.Magic{{Hex: "4C 00 00 00 01 14 02 00 00 00 00 00 C0 00 00 00 00 00 00 46"}},
	Check:  checkLNK,
}

// The flags that say which parts a shortcut has.
const (
	hasIDList = 1 << iota
	hasLinkInfo
	hasName
	hasRelativePath
	hasWorkingDir
	hasArguments
	hasIconLocation
	isUnicode
)

// mostExtraBlocks is far above the dozen types of block, each of which comes once.
const mostExtraBlocks = 64

func checkLNK(in *format.Input) format.Object {
	const headerSize, lastShowCommand = 76, 11
	h, ok := header.LE(in, 0, headerSize)
	flags := h.U32(20)
	if !ok || flags == 0 && h.U32(60) == 0 || flags >= 1<<28 || h.U32(60) > lastShowCommand || !h.Zero(66, 10) {
		return format.Object{}
	}
	at, target := int64(headerSize), ""
	if flags&hasIDList != 0 {
		at += 2 + int64(in.LE16(at))
	}
	if flags&hasLinkInfo != 0 {
		info, _ := header.LE(in, at, 28)
		if !header.Within(info.U32(0), 28, 1<<20) || !header.Within(info.U32(4), 28, info.U32(0)) {
			return in.Broken(at, "")
		}
		if isLocal := info.U32(8)&1 != 0; isLocal {
			target = format.Label(in.Peek(at+info.U32(16), 260))
		}
		at += info.U32(0)
	}
	for part := int64(hasName); part <= hasIconLocation; part <<= 1 {
		if flags&part == 0 {
			continue
		}
		size, label := int64(in.LE16(at)), header.Header.Label
		if flags&isUnicode != 0 {
			size, label = 2*size, header.Header.Label16
		}
		if part == hasRelativePath && target == "" {
			text, _ := header.LE(in, at+2, min(size, 520))
			target = label(text, 0, min(size, 520))
		}
		at += 2 + size
	}
	for range mostExtraBlocks {
		size := int64(in.LE32(at))
		if size < 4 && !in.Short() {
			return header.Sound(in, at+4, target)
		}
		if size < 8 || in.LE32(at+4)>>8 != 0xA00000 {
			break
		}
		at += size
	}
	return in.Broken(at, target)
}
