package video

import (
	"bytes"
	"strconv"
	"strings"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

var y4mFormat = format.Format{
	Info: format.Info{
		Name: "y4m", Group: format.Video, Description: "YUV4MPEG2 raw video",
		MIME: "video/x-yuv4mpeg", Extensions: []string{"y4m"},
	},
	Magics: []format.Magic{{Hex: "59 55 56 34 4D 50 45 47 32 20"}},
	Check:  checkY4M,
}

const longestY4MLine = 256

func checkY4M(in *format.Input) format.Object {
	line, _, _ := bytes.Cut(in.Peek(0, longestY4MLine), []byte("\n"))
	off := int64(len(line)) + 1
	if !in.Is(off, "FRAME") {
		return format.Object{}
	}
	var width, height uint64
	colours := "420"
	for _, field := range strings.Fields(string(line)) {
		switch field[0] {
		case 'W':
			width, _ = strconv.ParseUint(field[1:], 10, 20)
		case 'H':
			height, _ = strconv.ParseUint(field[1:], 10, 20)
		case 'C':
			colours = field[1:]
		}
	}
	size, frames := y4mFrameSize(int64(width), int64(height), colours), 0
	if size == 0 {
		return format.Object{}
	}
	for ; in.Is(off, "FRAME"); frames++ {
		lineEnd := in.Index(off, longestY4MLine, "\n")
		if lineEnd < 0 {
			return in.Broken(off, format.Dimensions(width, height))
		}
		off = lineEnd + 1 + size
	}
	return in.Sized(off, format.Join(format.Dimensions(width, height), format.Count(frames, "frame")))
}

func y4mFrameSize(width, height int64, colours string) int64 {
	size := width * height
	switch {
	case colours == "444alpha":
		size *= 4
	case strings.HasPrefix(colours, "444"):
		size *= 3
	case strings.HasPrefix(colours, "422"):
		size += (width + 1) / 2 * height * 2
	case strings.HasPrefix(colours, "420"):
		size += (width + 1) / 2 * ((height + 1) / 2) * 2
	case strings.HasPrefix(colours, "411"):
		size += (width + 3) / 4 * height * 2
	case !strings.HasPrefix(colours, "mono"):
		return 0
	}
	// Names such as 420p10 and mono16 have two bytes to a sample.
	if strings.Contains(colours, "p1") || strings.HasSuffix(colours, "p9") || strings.HasPrefix(colours, "mono") && colours != "mono" {
		size *= 2
	}
	return size
}
