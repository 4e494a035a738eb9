package image

import (
	"strconv"
	"strings"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/iff"
)

var fitsFormat = format.Format{
	Info: format.Info{
		Name: "fits", Group: format.Image, Description: "FITS astronomical image",
		MIME: "image/fits", Extensions: []string{"fits", "fit", "fts"},
	},
	// "SIMPLE  = " and, on the next card, "BITPIX".
	Magics: []format.Magic{{Hex: "53 49 4D 50 4C 45 20 20 3D 20 [70] 42 49 54 50 49 58"}},
	Check:  checkFITS,
}

const (
	fitsCard, fitsBlock = 80, 2880
	largestFITSUnit     = 1 << 44
)

func checkFITS(in *format.Input) format.Object {
	end, detail, ok := fitsUnit(in, 0)
	if end <= 3*fitsCard {
		return format.Object{}
	}
	for ok && in.Is(end, "XTENSION= ") {
		end, _, ok = fitsUnit(in, end)
	}
	if !ok {
		return in.Broken(end, detail)
	}
	return in.Sized(end, detail)
}

// fitsUnit returns the end of the header and data at start.
func fitsUnit(in *format.Input, start int64) (end int64, detail string, ok bool) {
	var sampleSize, parameters, groups int64 = 0, 0, 1
	var axes []int64
	for off := start; ; off += fitsCard {
		card := in.Bytes(off, fitsCard)
		if card == nil || !iff.IsName(card[:8]) {
			return off, "", false
		}
		key := strings.TrimSpace(string(card[:8]))
		text, _, _ := strings.Cut(string(card[10:]), "/")
		value, _ := strconv.ParseInt(strings.TrimSpace(text), 10, 32)
		switch {
		case key == "SIMPLE" && off > 0:
			return off, "", false
		case key == "BITPIX":
			sampleSize = max(value, -value) / 8
		case key == "PCOUNT":
			parameters = max(0, value)
		case key == "GCOUNT":
			groups = max(0, value)
		case key == "NAXIS"+strconv.Itoa(len(axes)+1):
			axes = append(axes, max(0, value))
		case key == "END":
			size := float64(sampleSize*groups) * (float64(parameters) + fitsSamples(axes))
			if sampleSize == 0 || !(size < largestFITSUnit) {
				return off, "", false
			}
			if len(axes) >= 2 {
				detail = format.Dimensions(axes[0], axes[1])
			}
			return roundUp(off+fitsCard, fitsBlock) + roundUp(int64(size), fitsBlock), detail, true
		}
	}
}

func fitsSamples(axes []int64) float64 {
	// Random groups mark themselves with a first axis of 0.
	if len(axes) > 1 && axes[0] == 0 {
		axes = axes[1:]
	}
	samples := float64(min(1, len(axes)))
	for _, axis := range axes {
		samples *= float64(axis)
	}
	return samples
}
