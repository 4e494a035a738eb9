package video

import (
	"encoding/binary"
	"slices"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var realMediaFormat = format.Format{
	Info: format.Info{
		Name: "realmedia", Group: format.Video, Description: "RealMedia video or sound",
		MIME: "application/vnd.rn-realmedia", Extensions: []string{"rm", "rmvb", "ra", "rv"},
	},
	Magics: []format.Magic{{Hex: "2E 52 4D 46 00 00 00 12 00 (00|01)"}},
	Check:  checkRealMedia,
}

func checkRealMedia(in *format.Input) format.Object {
	const mostChunks = 256
	off, streams, hasData := int64(18), 0, false
	for range mostChunks {
		// A chunk's size counts its header.
		c, ok := iff.Read(in, binary.BigEndian, off)
		if !ok || c.Size < 10 || !slices.ContainsFunc([]string{"PROP", "MDPR", "CONT", "DATA", "INDX", "RMMD", "RMJE"}, c.Is) {
			break
		}
		if c.Is("MDPR") {
			streams++
		}
		if c.Is("DATA") {
			c.Size, hasData = realMediaDataSize(in, off, c.Size), true
		}
		off += c.Size
	}
	switch {
	case streams == 0:
		return format.Object{}
	case !hasData:
		return in.Broken(off, format.Count(streams, "stream"))
	}
	return in.Sized(off, format.Count(streams, "stream"))
}

// realMediaDataSize corrects FFmpeg, which counts the chunk's header twice and
// ends the file with an empty header.
func realMediaDataSize(in *format.Input, chunk, size int64) int64 {
	const dataHeader, packetHeader = 18, 12
	off := chunk + dataHeader
	for packets := in.BE32(chunk + 10); packets > 0 && off < chunk+size; packets-- {
		b := in.Peek(off, 4)
		if len(b) < 4 || bigEndian(b[:2]) > 1 || bigEndian(b[2:]) < packetHeader {
			return size
		}
		off += int64(bigEndian(b[2:]))
	}
	if off+dataHeader == chunk+size {
		return off + iff.HeaderSize - chunk
	}
	return size
}
