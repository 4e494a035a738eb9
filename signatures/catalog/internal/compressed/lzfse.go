package compressed

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Blocks are followed by their declared sizes to the end mark.
var lzfseFormat = format.Format{
	Info: format.Info{
		Name: "lzfse", Group: format.Compressed, Description: "Apple LZFSE stream",
		MIME: "application/x-lzfse", Extensions: []string{"lzfse"},
	},
	Magics: []format.Magic{{Hex: "62 76 78 (32 | 6E | 2D) [3] 0?"}},
	Check:  checkLZFSE,
	Part: func(in *format.Input) format.Part {
		length, _ := readLZFSEBlock(in, 0)
		return format.Part{Found: length > 0, Next: length}
	},
}

// readLZFSEBlock returns a length of 0 where no block starts.
func readLZFSEBlock(in *format.Input, at int64) (length, size int64) {
	size = int64(in.LE32(at + 4))
	switch {
	case size == 0:
	case in.Is(at, "bvx-"):
		return 8 + size, size
	case in.Is(at, "bvxn"):
		if packed := int64(in.LE32(at + 8)); packed >= 8 && packed <= 2*size+16 {
			return 12 + packed, size
		}
	case in.Is(at, "bvx2"):
		const field, mostLiterals, mostMatches, longestHeader = 1<<20 - 1, 40000, 10000, 1024
		first, second, header := in.LE64(at+8), in.LE64(at+16), in.LE32(at+24)
		if first&field <= mostLiterals && first>>40&field <= mostMatches && header >= 32 && header <= longestHeader {
			return int64(header) + int64(first>>20&field+second>>40&field), size
		}
	}
	return 0, 0
}

func checkLZFSE(in *format.Input) format.Object {
	var next, total int64
	for blocks := 0; !in.Is(next, "bvx$"); blocks++ {
		length, size := readLZFSEBlock(in, next)
		if length == 0 || in.Loops(blocks, next) {
			// Only the header of an entropy-coded block is proof on its own.
			if blocks < 2 && !in.Is(0, "bvx2") {
				return format.Object{}
			}
			return in.Broken(next, "")
		}
		next, total = next+length, total+size
	}
	return in.Sized(next+4, unpacksTo(total))
}
