package audio

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var midiFormat = format.Format{
	Info: format.Info{
		Name: "midi", Group: format.Audio, Description: "MIDI music",
		MIME: "audio/midi", Extensions: []string{"mid", "midi", "kar", "smf"},
	},
	Magics: []format.Magic{{Hex: "4D 54 68 64 00 00 00 06 00 (00|01|02) [4] 4D 54 72 6B"}},
	Check:  checkMIDI,
}

func checkMIDI(in *format.Input) format.Object {
	const endOfTrack = "\xFF\x2F\x00"
	tracks := in.BE16(10)
	if tracks == 0 {
		return format.Object{}
	}
	off, detail := int64(14), format.Count(tracks, "track")
	for range tracks {
		track, ok := iff.Read(in, binary.BigEndian, off)
		if !ok || !track.Is("MTrk") {
			return in.Broken(off, detail)
		}
		if off = track.End(); !in.Has(off) || !in.Is(off-3, endOfTrack) {
			return in.Broken(off, detail)
		}
	}
	return in.Sized(off, detail)
}
