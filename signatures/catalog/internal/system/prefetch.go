package system

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var prefetchFormat = format.Format{
	Info: format.Info{
		Name: "prefetch", Group: format.System, Description: "Windows prefetch file", MIME: "application/x-ms-prefetch",
		Extensions: []string{"pf"},
	},
	Magics: []format.Magic{
		{Hex: "(11|17|1A|1E|1F) 00 00 00 53 43 43 41"},
		{Hex: "4D 41 4D (04|84) [3] 00"},
	},
	Check: checkPrefetch,
}

// prefetchHeaderSize reaches past the run count in every version.
const prefetchHeaderSize = 212

func checkPrefetch(in *format.Input) format.Object {
	if in.Is(0, "MAM") {
		return checkPackedPrefetch(in)
	}
	h, _ := header.LE(in, 0, prefetchHeaderSize)
	detail, ok := describePrefetch(h)
	if !ok {
		return format.Object{}
	}
	// Each volume's record starts with the offset of its path, "\DEVICE\..." or "\VOLUME{...".
	volumes := h.U32(108)
	found := h.U32(112) == 0 || in.Is(volumes+int64(in.LE32(volumes)), "\\\x00")
	return header.Judge(in, h.U32(12), header.If(!found, "no volume record"), detail)
}

func describePrefetch(h header.Header) (detail string, ok bool) {
	size, metrics := h.U32(12), h.U32(84)
	if !h.Is(4, "SCCA") || h.U16(16) == 0 || !header.Within(metrics, 0x98, 0x140) || size > 1<<26 ||
		!header.Within(h.U32(100)+h.U32(104), metrics, size) || h.U32(108) > size {
		return "", false
	}
	runsAt := int64(208)
	switch {
	case h.U32(0) == 17:
		runsAt = 144
	case h.U32(0) == 23:
		runsAt = 152
	case metrics == 0x128:
		runsAt = 200
	}
	return format.Join(h.Label16(16, 60), format.Count(h.U32(runsAt), "run")), true
}

// checkPackedPrefetch reads the compressed form that Windows 10 and later
// write. Superfetch databases share its wrapper, so the content decides.
func checkPackedPrefetch(in *format.Input) format.Object {
	start, size := int64(8), int64(in.LE32(4))
	if hasChecksum := in.U8(3)&0x80 != 0; hasChecksum {
		start += 4
	}
	if size < prefetchHeaderSize {
		return format.Object{}
	}
	stream := xpress{in: in, at: start, keep: prefetchHeaderSize}
	if !stream.decode(prefetchHeaderSize) {
		return format.Object{}
	}
	h := header.Header{Bytes: stream.head}
	detail, ok := describePrefetch(h)
	if !ok {
		return format.Object{}
	}
	detail = format.Join(detail, "compressed")
	if !stream.decode(size) || stream.produced != size {
		return in.Broken(stream.at, detail)
	}
	return header.Sound(in, stream.end(), detail)
}
