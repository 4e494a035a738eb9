package video

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var aviFormat = format.Format{
	Info: format.Info{
		Name: "avi", Group: format.Video, Description: "AVI video",
		MIME: "video/x-msvideo", Extensions: []string{"avi", "divx"},
	},
	// "RIFF", "AVI " and the list of headers.
	Magics: []format.Magic{{Hex: "52 49 46 46 [4] 41 56 49 20 4C 49 53 54 [4] 68 64 72 6C 61 76 69 68"}},
	Check:  checkAVI,
}

func checkAVI(in *format.Input) format.Object {
	if in.LE32(28) < 40 || in.LE32(28) > 256 {
		return format.Object{}
	}
	detail := format.Dimensions(in.LE32(64), in.LE32(68))
	if size := in.LE32(4); size == 0 || size == 0xFFFFFFFF || size <= in.LE32(16)+12 {
		return unfinishedAVI(in, detail)
	}
	// A file over 1 GiB goes on in further forms.
	for start := int64(0); ; {
		end := start + iff.HeaderSize + int64(in.LE32(start+4))
		sound := aviFormHolds(in, start, end)
		start = end + end%2
		if sound < end || !in.Is(start, "RIFF") || !in.Is(start+8, "AVIX") {
			return in.Declared(end, sound, detail)
		}
	}
}

// aviFormHolds returns how far the chunks of a form hold, frames included.
func aviFormHolds(in *format.Input, start, end int64) int64 {
	frames := end
	chunks := iff.Walk(in, binary.LittleEndian, start+iff.FirstChunk, end, func(c iff.Chunk) bool {
		if c.Is("LIST") && in.Is(c.Data, "hdrl") {
			return c.Data < start+iff.FirstChunk+2*iff.HeaderSize
		}
		if c.Is("LIST") && in.Is(c.Data, "movi") {
			if sound := aviFramesHold(in, c.Data+4, c.End()); sound < c.End() {
				frames = sound
			}
		}
		return frames == end
	})
	if frames < end {
		return frames
	}
	return chunks
}

func aviFramesHold(in *format.Input, off, end int64) int64 {
	return iff.Walk(in, binary.LittleEndian, off, end, func(c iff.Chunk) bool {
		return c.Size < 1<<28 && !(c.Is("LIST") && in.Is(c.Data, "hdrl"))
	})
}

// unfinishedAVI follows the frames of a recording whose sizes were never filled in.
func unfinishedAVI(in *format.Input, detail string) format.Object {
	frames := int64(0)
	sound := iff.Walk(in, binary.LittleEndian, iff.FirstChunk, largestFile, func(c iff.Chunk) bool {
		if c.Is("LIST") && in.Is(c.Data, "movi") {
			frames = c.Data + 4
		}
		return frames == 0 && c.Data < 1<<20
	})
	if frames > 0 {
		sound = aviFramesHold(in, frames, largestFile)
	}
	return in.Broken(sound, format.Join(detail, "size not set"))
}
