package audio

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var wavFormat = format.Format{
	Info: format.Info{
		Name: "wav", Group: format.Audio, Description: "WAV sound (RIFF, RIFX, RF64)",
		MIME: "audio/wav", Extensions: []string{"wav", "wave", "bwf", "rf64"},
	},
	Magics: []format.Magic{
		{Hex: "52 49 46 (46|58) [4] 57 41 56 45"},
		{Hex: "(52 46 | 42 57) 36 34 [4] 57 41 56 45 64 73 36 34"},
	},
	Check: checkWAV,
}

func checkWAV(in *format.Input) format.Object {
	var order binary.ByteOrder = binary.LittleEndian
	if in.Is(0, "RIFX") {
		order = binary.BigEndian
	}
	form, _ := iff.Read(in, order, 0)
	length, long := form.End(), in.Is(12, "ds64")
	if long {
		length = iff.HeaderSize + int64(in.LE64(20)%(1<<50))
	}
	var detail string
	var data iff.Chunk
	chunks := 0
	sound := iff.Walk(in, order, iff.FirstChunk, 1<<51, func(c iff.Chunk) bool {
		if b := in.Peek(c.Data, 8); c.Is("fmt ") && c.Size >= 14 && c.Size < 4096 && len(b) == 8 {
			detail = format.Sound(int64(order.Uint32(b[4:])), int64(order.Uint16(b[2:])))
		}
		if c.Is("data") {
			data = c
		}
		chunks++
		return data.Data == 0 && chunks < 256 && !in.Restarts(c.Data-iff.HeaderSize, iff.HeaderSize+c.Size)
	})
	if long {
		data.Size = int64(in.LE64(28) % (1 << 50))
	}
	switch {
	case detail == "" || isWavPackWrapper(in):
		return format.Object{}
	case data.Data == 0:
		return in.Broken(sound, detail)
	case !long && (isPlaceholder(form.Size) || isPlaceholder(data.Size)):
		// A recorder that writes to a pipe, or that lost power, leaves the sizes unset.
		return format.Object{Status: format.Valid, Detail: format.Join(detail, "size not set")}
	case length <= data.End()+iff.HeaderSize:
		// Writers get the form's size wrong by its header or a padding byte.
		if length != data.End()+data.Size%2 {
			length = data.End()
		}
		return in.Sized(length, detail)
	}
	return in.Declared(length, iff.Rest(in, order, data, length), detail)
}

func isPlaceholder(size int64) bool {
	return size == 0 || size == 0xFFFFFFFF || size == 0x7FFFFFFF || size == 0x7FFFF000
}
