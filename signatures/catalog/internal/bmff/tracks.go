package bmff

import (
	"encoding/binary"
	"slices"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// mostTracks is above what any editor writes.
const mostTracks = 256

// Tracks sums up a movie box.
type Tracks struct {
	Count         int
	Video, Audio  bool
	Width, Height uint16
	Codecs        []string
	// DataStart and DataEnd bound the samples, from the start of the file. They
	// are 0 where the movie box lists none.
	DataStart, DataEnd int64

	sound       bool
	inlineItems bool
}

func readTracks(in *format.Input, movie Box) (t Tracks) {
	for box := range movie.Children(in) {
		t.sound = t.sound || box.Is("mvhd", "cmov")
		if box.Is("trak") && t.Count < mostTracks {
			t.Count++
			t.add(in, box.Find(in, "mdia"))
		}
	}
	return t
}

func (t *Tracks) add(in *format.Input, media Box) {
	handler, table := media.Find(in, "hdlr"), media.Find(in, "minf", "stbl")
	description := table.Find(in, "stsd")
	if !handler.Found() || !description.Found() {
		return
	}
	entry := description.Data + 8
	video, audio := in.Is(handler.Data+8, "vide"), in.Is(handler.Data+8, "soun")
	if video && !t.Video {
		t.Width, t.Height = in.BE16(entry+32), in.BE16(entry+34)
	}
	t.Video, t.Audio = t.Video || video, t.Audio || audio
	codec := format.Label(in.Peek(entry+4, 4))
	if (video || audio) && len(t.Codecs) < 3 && !slices.Contains(t.Codecs, codec) {
		t.Codecs = append(t.Codecs, codec)
	}
	const selfContained = 1
	if references := media.Find(in, "minf", "dinf", "dref"); !references.Found() || in.U8(references.Data+19)&selfContained != 0 {
		t.addSamples(in, table, audio)
	}
}

// addSamples takes in where a track's first chunk starts and its last one ends.
func (t *Tracks) addSamples(in *format.Input, table Box, audio bool) {
	chunks, width := table.Find(in, "stco"), int64(4)
	if !chunks.Found() {
		chunks, width = table.Find(in, "co64"), 8
	}
	count := int64(in.BE32(chunks.Data + 4))
	if !chunks.Found() || count == 0 || chunks.Data+8+count*width > chunks.End {
		return
	}
	offset := func(i int64) int64 {
		if width == 4 {
			return int64(in.BE32(chunks.Data + 8 + 4*i))
		}
		return int64(in.BE64(chunks.Data+8+8*i) % largestBox)
	}
	if first := offset(0); t.DataStart == 0 || first < t.DataStart {
		t.DataStart = first
	}
	t.DataEnd = max(t.DataEnd, offset(count-1)+lastChunkSize(in, table, audio))
}

func lastChunkSize(in *format.Input, table Box, audio bool) (size int64) {
	runs, sizes := table.Find(in, "stsc"), table.Find(in, "stsz")
	if !runs.Found() || !sizes.Found() {
		return 0
	}
	lastRun := runs.Data + 8 + 12*(int64(in.BE32(runs.Data+4))-1)
	if lastRun+12 > runs.End {
		return 0
	}
	samples, each, total := int64(in.BE32(lastRun+4)), int64(in.BE32(sizes.Data+4)), int64(in.BE32(sizes.Data+8))
	switch {
	case samples > total || audio && each == 1:
		// Old QuickTime sound gives 1 whatever the size of a sample is.
		return 0
	case each != 0:
		return min(samples, 1<<24) * each % largestBox
	case sizes.Data+12+4*total > sizes.End:
		return 0
	}
	for b := in.Peek(sizes.Data+12+4*(total-samples), int(4*min(samples, 1<<16))); len(b) >= 4; b = b[4:] {
		size += int64(binary.BigEndian.Uint32(b))
	}
	return size
}
