package video

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

var asfFormat = format.Format{
	Info: format.Info{
		Name: "asf", Group: format.Video, Description: "Windows Media video",
		MIME: "video/x-ms-asf", Extensions: []string{"wmv", "asf", "dvr-ms"},
	},
	Kinds: []format.Info{{
		Name: "wma", Group: format.Audio, Description: "Windows Media sound",
		MIME: "audio/x-ms-wma", Extensions: []string{"wma", "asf"},
	}},
	Magics: []format.Magic{{Hex: "30 26 B2 75 8E 66 CF 11 A6 D9 00 AA 00 62 CE 6C [3] 00 00 00 00 00 [4] 01 02"}},
	Check:  checkASF,
}

// The first halves of the GUIDs that name objects and kinds of stream.
const (
	asfFileProperties   = "\xA1\xDC\xAB\x8C\x47\xA9\xCF\x11"
	asfStreamProperties = "\x91\x07\xDC\xB7\xB7\xA9\xCF\x11"
	asfData             = "\x36\x26\xB2\x75\x8E\x66\xCF\x11"
	asfVideo            = "\xC0\xEF\x19\xBC\x4D\x5B\xCF\x11"
	asfAudio            = "\x40\x9E\x69\xF8\x4D\x5B\xCF\x11"
	asfSimpleIndex      = "\x90\x08\x00\x33\xB1\xE5\xCF\x11"
	asfIndex            = "\xD3\x29\xE2\xD6\xDA\x35\xD1\x11"
	asfObjectIndex      = "\xF8\x03\xB1\xFE\xAD\x12\x64\x4C"
	asfTimeCodeIndex    = "\xD0\x3F\xB7\x3C\x4A\x0C\x03\x48"

	asfObjectHeader = 24
	mostASFObjects  = 256
)

func checkASF(in *format.Input) format.Object {
	size := func(off int64) int64 { return int64(in.LE64(off+16) % largestFile) }
	data := size(0)
	var described, live bool
	var picture, sound string
	for off, n := int64(30), 0; off < data && n < mostASFObjects && size(off) >= asfObjectHeader; off, n = off+size(off), n+1 {
		switch stream := in.Is(off, asfStreamProperties); {
		case in.Is(off, asfFileProperties):
			described, live = true, in.U8(off+88)&1 != 0
		case stream && in.Is(off+24, asfVideo):
			picture = format.Dimensions(in.LE32(off+78), in.LE32(off+82))
		case stream && in.Is(off+24, asfAudio):
			sound = format.Sound(int64(in.LE32(off+82)), int64(in.LE16(off+80)))
		}
	}
	if !described {
		return format.Object{}
	}
	var object format.Object
	switch detail := format.Join(picture, sound); {
	case !in.Is(data, asfData):
		object = in.BrokenBefore(data, asfObjectHeader, detail)
	case live:
		object = format.Object{Status: format.Valid, Detail: detail}
	default:
		end := data + size(data)
		for n := 0; n < mostASFObjects && isASFIndex(in, end); n++ {
			end += size(end)
		}
		object = in.Sized(end, detail)
	}
	if picture == "" && sound != "" {
		object.Kind = "wma"
	}
	return object
}

func isASFIndex(in *format.Input, off int64) bool {
	return in.Is(off, asfSimpleIndex) || in.Is(off, asfIndex) || in.Is(off, asfObjectIndex) || in.Is(off, asfTimeCodeIndex)
}
