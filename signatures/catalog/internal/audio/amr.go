package audio

import (
	"fmt"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

var amrFormat = format.Format{
	Info: format.Info{
		Name: "amr", Group: format.Audio, Description: "AMR speech",
		MIME: "audio/amr", Extensions: []string{"amr", "awb"},
	},
	Magics: []format.Magic{{Hex: "23 21 41 4D 52 (0A | 2D 57 42 0A) (?4|?C)"}},
	Check:  checkAMR,
}

func checkAMR(in *format.Input) format.Object {
	const fewestFrames, framesASecond = 4, 50
	// Sizes by frame type, with the header byte.
	sizes, off, band := [16]int64{13, 14, 16, 18, 20, 21, 27, 32, 6, 15: 1}, int64(6), "narrowband"
	if in.Is(5, "-WB") {
		sizes, off, band = [16]int64{18, 24, 33, 37, 41, 47, 51, 59, 61, 6, 14: 1, 15: 1}, 9, "wideband"
	}
	// One byte in 25 passes for a frame's header, so the last frame counts only
	// if its type has been seen before or the data ends with it.
	var seen uint16
	frames, end := 0, off
	for {
		header := in.Peek(off, 1)
		if len(header) == 0 {
			end = off
			break
		}
		kind := header[0] >> 3
		if header[0]&0x87 != 0x04 || sizes[kind] == 0 || in.Restarts(off, sizes[kind]) {
			break
		}
		if off += sizes[kind]; seen&(1<<kind) != 0 {
			end = off
		}
		seen, frames = seen|1<<kind, frames+1
	}
	if frames < fewestFrames {
		return format.Object{}
	}
	return in.Sized(end, format.Join(band, fmt.Sprintf("%d s", frames/framesASecond)))
}
