package audio

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

var wavPackFormat = format.Format{
	Info: format.Info{
		Name: "wavpack", Group: format.Audio, Description: "WavPack sound",
		MIME: "audio/x-wavpack", Extensions: []string{"wv", "wvc"},
	},
	Magics: []format.Magic{{Hex: "77 76 70 6B ?? ?? (0?|1?) 00 (0?|10) 04"}},
	Check:  checkWavPack,
	Part:   wavPackPart,
}

const wavPackHeader = 32

// wavPackBlock returns the size of the block at off, or 0.
func wavPackBlock(in *format.Input, off int64) int64 {
	b := in.Peek(off, wavPackHeader)
	if len(b) < wavPackHeader || string(b[:4]) != "wvpk" || b[6] >= 0x20 || b[7] != 0 || b[8] > 0x10 || b[9] != 4 {
		return 0
	}
	if size := 8 + int64(binary.LittleEndian.Uint32(b[4:])); size >= wavPackHeader {
		return size
	}
	return 0
}

// startsWavPack reports whether the block at off holds a file's first samples.
func startsWavPack(in *format.Input, off int64) bool {
	const firstOfChannels = 0x800
	return in.LE32(off+16) == 0 && in.LE32(off+20) > 0 && in.LE32(off+24)&firstOfChannels != 0
}

// wavPackGoesOn reports whether the block at next is of the same file as that at off.
func wavPackGoesOn(in *format.Input, off, next int64) bool {
	return wavPackBlock(in, next) > 0 && (!startsWavPack(in, next) || in.LE32(off+20) == 0 && in.LE32(off+12) != 0)
}

func wavPackPart(in *format.Input) format.Part {
	size := wavPackBlock(in, 0)
	if size > 0 && wavPackGoesOn(in, 0, size) {
		return format.Part{Found: true, Next: size}
	}
	return format.Part{Found: size > 0}
}

func checkWavPack(in *format.Input) format.Object {
	total, first := in.LE32(12), in.LE32(16)
	var off, end int64
	var reached uint32
	for {
		reached = max(reached, in.LE32(off+16)+in.LE32(off+20))
		end = off + wavPackBlock(in, off)
		if !wavPackGoesOn(in, off, end) {
			break
		}
		off = end
	}
	if first != 0 && off == 0 || reached == 0 {
		return format.Object{}
	}
	if first != 0 || total != 0xFFFFFFFF && reached < total {
		return in.BrokenBefore(end, wavPackHeader, "")
	}
	return in.Sized(trailingTagsEnd(in, end), format.Count(reached, "sample"))
}

// isWavPackWrapper reports whether a WAV header is the copy that a WavPack file
// keeps of its source's.
func isWavPackWrapper(in *format.Input) bool {
	const riffHeader, farthest = 0x21, 128
	if id := in.Peek(-2, 1); len(id) == 0 || id[0]&0x3F != riffHeader {
		return false
	}
	for back := int64(wavPackHeader + 2); back <= farthest; back += 2 {
		if wavPackBlock(in, -back) > back {
			return true
		}
	}
	return false
}
