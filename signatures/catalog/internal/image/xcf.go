package image

import (
	"encoding/binary"
	"strconv"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

var xcfFormat = format.Format{
	Info: format.Info{
		Name: "xcf", Group: format.Image, Description: "GIMP image",
		MIME: "image/x-xcf", Extensions: []string{"xcf"},
	},
	Magics: []format.Magic{{Hex: "67 69 6D 70 20 78 63 66 20 (66 69 6C 65 | 76 30 3? 3?) 00 00"}},
	Check:  checkXCF,
}

const (
	xcfTileSide       = 64
	mostXCFProperties = 1024
	mostXCFPointers   = 1 << 14
)

// An xcfFile has no length of its own: it ends with the last thing pointed at.
type xcfFile struct {
	in          *format.Input
	pointerSize int64
	compression byte
	end         int64
}

func checkXCF(in *format.Input) format.Object {
	width, height := int64(in.BE32(14)), int64(in.BE32(18))
	if !plausibleSize(width, height) || in.BE32(22) > 2 {
		return format.Object{}
	}
	version, _ := strconv.Atoi(string(in.Peek(10, 3)))
	x := xcfFile{in: in, pointerSize: 4}
	off := int64(26)
	if version >= 4 {
		off += 4
	}
	if version >= 11 {
		x.pointerSize = 8
	}
	off, ok := x.properties(off)
	layers := 0
	if ok {
		off, ok = x.list(off, func(layer int64) bool { layers++; return x.layer(layer, version) })
	}
	if ok {
		off, ok = x.list(off, x.channel)
	}
	if ok && version >= 18 {
		_, ok = x.list(off, x.path)
	}
	if !ok || in.Short() {
		if in.Short() {
			// The layer that was cut may take this much more.
			x.end += 4 * width * height
		}
		return in.Broken(max(x.end, 26), format.Dimensions(width, height))
	}
	return in.Sized(x.end, format.Join(format.Dimensions(width, height), format.Count(layers, "layer")))
}

func (x *xcfFile) pointer(off int64) int64 {
	x.end = max(x.end, off+x.pointerSize)
	if x.pointerSize == 8 {
		return int64(x.in.BE64(off) % (1 << 50))
	}
	return int64(x.in.BE32(off))
}

// list visits pointers up to a zero. They only lead onward, so none can loop.
func (x *xcfFile) list(off int64, visit func(int64) bool) (end int64, ok bool) {
	previous := off
	for range mostXCFPointers {
		target := x.pointer(off)
		if off += x.pointerSize; target == 0 {
			return off, true
		}
		if target <= previous || !visit(target) {
			break
		}
		previous = target
	}
	return off, false
}

func (x *xcfFile) properties(off int64) (end int64, ok bool) {
	const colourMap, compression, highest = 1, 17, 255
	for range mostXCFProperties {
		kind, size := x.in.BE32(off), int64(x.in.BE32(off+4))
		switch {
		case kind == 0:
			x.end = max(x.end, off+8)
			return off + 8, size == 0
		case kind > highest || x.in.Restarts(off, 8+size):
			return off, false
		case kind == colourMap:
			// Old versions wrote a wrong size here.
			size = 4 + 3*int64(x.in.BE32(off+8))
		case kind == compression:
			x.compression = x.in.U8(off + 8)
		}
		off += 8 + size
	}
	return off, false
}

func (x *xcfFile) afterString(off int64) int64 { return off + 4 + int64(x.in.BE32(off)) }

func (x *xcfFile) layer(off int64, version int) bool {
	off, ok := x.properties(x.afterString(off + 12))
	if !ok || !x.hierarchy(x.pointer(off)) {
		return false
	}
	if mask := x.pointer(off + x.pointerSize); mask != 0 && !x.channel(mask) {
		return false
	}
	if version >= 20 {
		// Effects lie between this layer's pixels and the next layer, or last of all.
		_, ok = x.list(off+2*x.pointerSize, func(effect int64) bool { return x.effect(effect, version) })
	}
	return ok
}

func (x *xcfFile) effect(off int64, version int) bool {
	off = x.afterString(x.afterString(x.afterString(off)))
	if version >= 22 {
		off = x.afterString(off)
	}
	off, ok := x.properties(off)
	if !ok {
		return false
	}
	mask := x.pointer(off)
	return mask == 0 || x.channel(mask)
}

func (x *xcfFile) channel(off int64) bool {
	off, ok := x.properties(x.afterString(off + 8))
	return ok && x.hierarchy(x.pointer(off))
}

// path skips a name, the size of the strokes, properties and the strokes.
func (x *xcfFile) path(off int64) bool {
	off = x.afterString(off)
	x.end = max(x.end, off+4+int64(x.in.BE32(off)))
	return !x.in.Short()
}

func (x *xcfFile) hierarchy(off int64) bool {
	pixelSize := int64(x.in.BE32(off + 8))
	if off == 0 || pixelSize < 1 || pixelSize > 40 {
		return false
	}
	_, ok := x.list(off+12, func(level int64) bool { return x.level(level, pixelSize) })
	return ok
}

func (x *xcfFile) level(off, pixelSize int64) bool {
	width, height := int64(x.in.BE32(off)), int64(x.in.BE32(off+4))
	// The smaller levels are empty, and end with 4 zeros whatever a pointer's size.
	if x.in.BE32(off+8) == 0 && (x.pointerSize == 4 || !x.leadsJustPast(off, width, height)) {
		x.end = max(x.end, off+12)
		return true
	}
	if !plausibleSize(width, height) {
		return false
	}
	tiles := xcfTiles(width, height)
	if x.pointer(off+8+tiles*x.pointerSize) != 0 {
		return false
	}
	pixels := ((width-1)%xcfTileSide + 1) * ((height-1)%xcfTileSide + 1)
	return x.tile(x.pointer(off+8+(tiles-1)*x.pointerSize), pixels, pixelSize)
}

func xcfTiles(width, height int64) int64 {
	return roundUp(width, xcfTileSide) / xcfTileSide * (roundUp(height, xcfTileSide) / xcfTileSide)
}

// leadsJustPast reports whether the level's first tile follows its table of tiles.
func (x *xcfFile) leadsJustPast(level, width, height int64) bool {
	b := x.in.Peek(level+8, 8)
	return len(b) == 8 && int64(binary.BigEndian.Uint64(b)) == level+8+8*(xcfTiles(width, height)+1)
}

func (x *xcfFile) tile(off, pixels, pixelSize int64) (ok bool) {
	switch x.compression {
	case 0:
		off, ok = off+pixels*pixelSize, true
	case 1:
		for ok = true; ok && pixelSize > 0; pixelSize-- {
			off, ok = x.runs(off, pixels)
		}
	case 2:
		off, ok = zlibEnd(x.in, off, pixels*pixelSize)
	}
	if ok {
		x.end = max(x.end, off)
	}
	return ok
}

// runs skips the run-length code of one byte of each pixel.
func (x *xcfFile) runs(off, pixels int64) (end int64, ok bool) {
	for pixels > 0 && !x.in.Short() {
		code := int64(x.in.U8(off))
		count, size := code+1, int64(2)
		switch {
		case code == 127:
			count, size = int64(x.in.BE16(off+1)), 4
		case code == 128:
			count = int64(x.in.BE16(off + 1))
			size = 3 + count
		case code > 128:
			count = 256 - code
			size = 1 + count
		}
		if count == 0 {
			break
		}
		off, pixels = off+size, pixels-count
	}
	return off, pixels == 0
}
