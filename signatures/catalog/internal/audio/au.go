package audio

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

var auFormat = format.Format{
	Info: format.Info{
		Name: "au", Group: format.Audio, Description: "Sun or NeXT sound",
		MIME: "audio/basic", Extensions: []string{"au", "snd"},
	},
	Magics: []format.Magic{{Hex: "2E 73 6E 64 00 00 [6] 00 00 00 (0?|1?)"}},
	Check:  checkAU,
}

func checkAU(in *format.Input) format.Object {
	data, size := int64(in.BE32(4)), int64(in.BE32(8))
	rate, channels := int64(in.BE32(16)), int64(in.BE32(20))
	if data < 24 || in.BE32(12) == 0 || rate == 0 || rate > highestRate || channels == 0 || channels > 256 {
		return format.Object{}
	}
	if size == 0xFFFFFFFF {
		return format.Object{Status: format.Valid, Detail: format.Sound(rate, channels)}
	}
	return in.Sized(data+size, format.Sound(rate, channels))
}
