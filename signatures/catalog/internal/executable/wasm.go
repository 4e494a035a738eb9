package executable

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// A module has no end mark: it ends before the first thing that cannot be its next section.
var wasmFormat = format.Format{
	Info: format.Info{
		Name: "wasm", Group: format.Executable, Description: "WebAssembly module",
		MIME: "application/wasm", Extensions: []string{"wasm", "o"},
	},
	Magics: []format.Magic{{Hex: "00 61 73 6D 01 00 00 00 0?"}},
	Check:  checkWasm,
}

const (
	wasmCustom    = 0
	wasmTypes     = 1
	wasmFunctions = 3
	wasmCode      = 10
	wasmData      = 11
	// wasmOrder is the order in which the sections that are not custom must come.
	wasmOrder = "\x01\x02\x03\x04\x05\x0d\x06\x07\x08\x09\x0c\x0a\x0b"
)

// A wasmSection's count is of its entries, or of the bytes in a custom section's name.
type wasmSection struct {
	id         byte
	count, end int64
}

func readWasmSection(in *format.Input, at int64) (s wasmSection, found bool) {
	const startSection, dataCount = 8, 12
	b := in.Peek(at, 16)
	if len(b) < 3 {
		return s, false
	}
	size, sizeWidth := binary.Uvarint(b[1:min(len(b), 6)])
	if sizeWidth <= 0 || size == 0 {
		return s, false
	}
	count, countWidth := binary.Uvarint(b[1+sizeWidth : min(len(b), 6+sizeWidth)])
	if countWidth <= 0 {
		return s, false
	}
	s = wasmSection{id: b[0], count: int64(count), end: at + int64(1+sizeWidth) + int64(size)}
	if s.id == startSection || s.id == dataCount {
		return s, size == uint64(countWidth)
	}
	body := in.Peek(at+int64(1+sizeWidth+countWidth), int(min(count, 64)))
	switch {
	case count >= size || count == 0 && size != uint64(countWidth):
		return s, false
	case s.id == wasmCustom:
		return s, count > 0 && !slices.ContainsFunc(body, func(c byte) bool { return c < ' ' || c > '~' })
	case s.id == wasmTypes && len(body) > 0:
		return s, body[0] >= 0x4E && body[0] <= 0x60
	case s.id == wasmData && len(body) > 0:
		return s, body[0] <= 2
	}
	return s, true
}

func checkWasm(in *format.Input) format.Object {
	var functions, bodies int64
	next, allowed, sections := int64(8), wasmOrder, 0
	for ; !in.Is(next-8, "\x00asm") || sections == 0; sections++ {
		section, found := readWasmSection(in, next)
		place := strings.IndexByte(allowed, section.id)
		if !found || section.id != wasmCustom && place < 0 {
			break
		}
		if section.id == wasmFunctions {
			functions = section.count
		} else if section.id == wasmCode {
			bodies = section.count
		}
		next, allowed = section.end, allowed[place+1:]
	}
	detail := format.Count(functions, "function")
	switch {
	case sections < 2:
		return format.Object{}
	case !in.Has(next):
		return in.Broken(next, detail)
	case functions != bodies:
		in.Has(next + 8)
		return in.Broken(next, detail)
	}
	return in.Sized(next, detail)
}
