package system

import (
	"bytes"
	"math/bits"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var plistFormat = format.Format{
	Info: format.Info{
		Name: "bplist", Group: format.System, Description: "Apple binary property list", MIME: "application/x-bplist",
		Extensions: []string{"plist", "bplist", "webarchive", "strings", "nib", "webloc", ""},
	},
	Magics: []format.Magic{{Hex: "62 70 6C 69 73 74 30 30"}},
	Check:  checkPlist,
}

const (
	plistMagic       = "bplist00"
	plistTrailerSize = 32
	mostStrayMagics  = 8
	// longestPlistSearch bounds the search for the end of a list in an unusual order.
	longestPlistSearch = 1 << 20
)

// checkPlist has only the trailer to give the length. It walks the objects to
// reach it, which steps over the lists that are often nested as data.
func checkPlist(in *format.Input) format.Object {
	at, objects := int64(len(plistMagic)), int64(0)
	width, strays := plistReferenceWidth(in), 0
	for ; width > 0; objects++ {
		// The offset table starts with 8, which reads as a null or a false.
		if marker := in.U8(at); marker == 0 || marker == 8 {
			for offsetWidth := int64(1); offsetWidth <= 8; offsetWidth++ {
				if trailer := at + objects*offsetWidth; plistObjects(in, trailer) > 0 {
					return soundPlist(in, trailer)
				}
			}
			// No writer stores a null, and zeros are not worth walking.
			if marker == 0 {
				break
			}
		}
		size := plistObjectSize(in, at, width)
		// Outside data the magic is rare, and a run of it is not worth walking.
		if isData := in.U8(at)>>4 == 4; !isData && bytes.Contains(in.Peek(at, int(min(size, 1024))+len(plistMagic)-1), []byte(plistMagic)) {
			strays++
		}
		if size == 0 || strays > mostStrayMagics || !in.Has(at+size) {
			break
		}
		at += size
	}
	if trailer := searchPlistTrailer(in, at); trailer > 0 {
		return soundPlist(in, trailer)
	}
	if objects < 3 {
		return format.Object{}
	}
	// A cut in the offset table or the trailer leaves less than they would need.
	in.Has(at + objects*int64(bits.Len64(uint64(at))+7)/8 + plistTrailerSize)
	return in.Broken(at, "")
}

func soundPlist(in *format.Input, trailer int64) format.Object {
	return header.Sound(in, trailer+plistTrailerSize, format.Count(plistObjects(in, trailer), "object"))
}

// plistReferenceWidth relies on the usual order, in which the top container
// comes first and refers to object 1. It returns 0 for any other.
func plistReferenceWidth(in *format.Input) int64 {
	const array, dictionary = 0xA, 0xD
	marker, _, first := plistMarker(in, int64(len(plistMagic)))
	if marker>>4 != array && marker>>4 != dictionary {
		return 0
	}
	for width := int64(1); width <= 4; width++ {
		if b := in.U8(first + width - 1); b != 0 {
			if b == 1 {
				return width
			}
			break
		}
	}
	return 0
}

// plistMarker returns an object's first byte, its count, and where its content starts.
func plistMarker(in *format.Input, at int64) (marker, count, content int64) {
	h := header.Header{Bytes: in.Peek(at, 10), Big: true}
	if marker = h.U8(0); marker&15 != 15 || marker < 0x40 {
		return marker, marker & 15, at + 1
	}
	if !header.Within(h.U8(1), 0x10, 0x13) {
		return 0xFF, 0, at
	}
	width := int64(1) << (h.U8(1) & 3)
	return marker, min(h.Uint(2, width), 1<<40), at + 2 + width
}

func plistObjectSize(in *format.Input, at, referenceWidth int64) int64 {
	marker, count, content := plistMarker(in, at)
	switch kind := marker >> 4; {
	case marker == 8 || marker == 9:
		return 1
	case header.Within(kind, 1, 3) && count <= 4: // integer, real, date
		return 1 + 1<<count
	case kind == 4 || kind == 5 || kind == 7: // data, ASCII, UTF-8
		return content - at + count
	case kind == 6: // UTF-16
		return content - at + 2*count
	case kind == 8: // UID
		return 2 + count
	case header.Within(kind, 0xA, 0xC): // array, sets
		return content - at + count*referenceWidth
	case kind == 0xD: // dictionary
		return content - at + 2*count*referenceWidth
	}
	return 0
}

// plistObjects returns the count of objects in the trailer at off, or 0 if this
// list's trailer is not there.
func plistObjects(in *format.Input, off int64) int64 {
	return trailerObjects(in.Peek(off, plistTrailerSize), off)
}

func trailerObjects(b []byte, off int64) int64 {
	h := header.Header{Bytes: b, Big: true}
	objects, table := h.U64(8), h.U64(24)
	if !header.Within(h.U8(6), 1, 8) || !header.Within(h.U8(7), 1, 8) || h.U64(16) >= objects ||
		table <= int64(len(plistMagic)) || table+objects*h.U8(6) != off {
		return 0
	}
	return objects
}

// searchPlistTrailer looks from off to the next list, and returns 0 for none.
func searchPlistTrailer(in *format.Input, off int64) int64 {
	const step, widthsAt = 1024, 6
	for limit := off + longestPlistSearch; off < limit; off += step {
		piece, _, another := bytes.Cut(in.Peek(off, step+plistTrailerSize), []byte(plistMagic))
		for i := 0; i+plistTrailerSize <= len(piece); i++ {
			if piece[i+widthsAt]-1 < 8 && piece[i+widthsAt+2] == 0 && trailerObjects(piece[i:], off+int64(i)) > 0 {
				return off + int64(i)
			}
		}
		if another || len(piece) < step {
			break
		}
	}
	return 0
}
