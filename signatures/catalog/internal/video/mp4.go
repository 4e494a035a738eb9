package video

import (
	"bytes"
	"encoding/binary"
	"strings"

	"github.com/sigscan/sigscan/signatures/catalog/internal/bmff"
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

var mp4Format = format.Format{
	Info: format.Info{
		Name: "mp4", Group: format.Video, Description: "MPEG-4 video",
		MIME: "video/mp4", Extensions: []string{"mp4", "m4v", "m4a", "m4s", "f4v", "mov", "lrv", "ismv"},
	},
	Kinds: []format.Info{
		{Name: "mov", Group: format.Video, Description: "QuickTime movie", MIME: "video/quicktime", Extensions: []string{"mov", "qt", "mp4"}},
		{Name: "3gp", Group: format.Video, Description: "3GPP video or sound", MIME: "video/3gpp", Extensions: []string{"3gp", "3g2", "3gpp", "3ga", "mp4", "m4a"}},
		{Name: "m4a", Group: format.Audio, Description: "MPEG-4 sound", MIME: "audio/mp4", Extensions: []string{"m4a", "m4b", "m4p", "m4r", "mp4"}},
	},
	Magics: []format.Magic{
		{Hex: bmff.TypeMagic},
		// Older QuickTime files start with any of: moov, mdat, wide, pnot, free.
		{Offset: 4, Hex: "6D 6F 6F 76 00 [3] (6D 76 68 64 | 63 6D 6F 76 | 70 72 66 6C)"},
		{Offset: 4, Hex: "6D 64 61 74"},
		{Hex: "00 00 00 08 77 69 64 65"},
		{Hex: "00 00 00 14 70 6E 6F 74"},
		{Hex: "00 00 00 08 66 72 65 65"},
	},
	Check: checkMP4,
}

func checkMP4(in *format.Input) format.Object {
	family, brand := bmff.Brand(in)
	if family != bmff.Movie && (in.Is(4, "ftyp") || !startsUnbranded(in)) {
		return format.Object{}
	}
	file := bmff.Walk(in, 0)
	if family == bmff.Unbranded && !standsAlone(in, file) {
		return format.Object{}
	}
	tracks := file.Tracks
	object := file.Verdict(in, format.Join(format.Dimensions(tracks.Width, tracks.Height), format.Join(tracks.Codecs...)))
	switch {
	case family == bmff.Unbranded || brand == "qt":
		object.Kind = "mov"
	case strings.HasPrefix(brand, "3g"):
		object.Kind = "3gp"
	case brand == "M4A" || brand == "M4B" || brand == "M4P" || tracks.Audio && !tracks.Video:
		object.Kind = "m4a"
	}
	return object
}

// startsUnbranded quickly turns away chance text, and the boxes that lie just
// after a file's real start.
func startsUnbranded(in *format.Input) bool {
	box, ok := bmff.Read(in, 0)
	if !ok || box.Open {
		return false
	}
	if next, ok := bmff.Read(in, box.End); box.Is("mdat") && (!ok || !next.Is("moov", "free", "wide", "skip")) {
		return false
	}
	for size := int64(8); size <= 64; size += 4 {
		before, ok := bmff.Read(in, -size)
		if ok && before.End == 0 && !before.Open && before.Is("ftyp", "wide", "free", "skip") {
			return false
		}
	}
	return true
}

// standsAlone tells a file with no brand from the later boxes of another: only
// from the true start do the samples' offsets fall within the media.
func standsAlone(in *format.Input, file bmff.File) bool {
	if !file.Movie.Found() {
		return in.Is(4, "wide") && file.Media.Found() && !in.Has(file.End) && !followsMovie(in)
	}
	tracks := file.Tracks
	if tracks.Count == 0 && file.Media.Found() {
		// The movie box is compressed, or is cut off.
		return file.Movie.Find(in, "cmov").Found() || !in.Has(file.Movie.End)
	}
	if tracks.DataStart == 0 && file.Media.Found() {
		return !in.Has(file.Movie.End)
	}
	return file.Media.Found() && tracks.DataStart >= file.Media.Data && tracks.DataEnd <= file.MediaEnd
}

// followsMovie reports whether a movie box ends where the candidate starts.
func followsMovie(in *format.Input) bool {
	behind := in.Behind(64)
	for reach := 128; reach <= format.LookBehind && !bytes.Contains(behind, []byte("wide")); reach *= 2 {
		behind = in.Behind(reach)
		if at := bytes.LastIndex(behind, []byte("moov")) - 4; at >= 0 {
			return int(binary.BigEndian.Uint32(behind[at:])) == len(behind)-at
		}
	}
	return false
}
