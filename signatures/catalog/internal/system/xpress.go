package system

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

const (
	xpressBlock   = 64 << 10
	xpressSymbols = 512
	longestCode   = 15
	endSymbol     = 256
)

// An xpress follows an LZ77+Huffman stream of [MS-XCA] to its end. It keeps
// only the first bytes of the output, so a bomb costs nothing.
type xpress struct {
	in   *format.Input
	at   int64
	keep int
	head []byte

	produced, blockEnd int64
	// window holds the next bits, from the top. Sixteen and spare of them are real.
	window uint32
	spare  int
	// The canonical code: symbols in the order of their codes, and how many have each length.
	symbols [xpressSymbols]uint16
	counts  [longestCode + 1]int
}

// decode goes on until the output has size bytes, and reports whether it could.
func (x *xpress) decode(size int64) bool {
	for x.produced < size {
		if x.produced >= x.blockEnd && !x.startBlock() {
			return false
		}
		if symbol := x.symbol(); symbol < endSymbol {
			if x.produced++; len(x.head) < x.keep {
				x.head = append(x.head, byte(symbol))
			}
		} else if !x.match(symbol - endSymbol) {
			return false
		}
		if x.in.Short() {
			return false
		}
	}
	return true
}

// end returns the offset after the stream, taking in the end symbol if one follows.
func (x *xpress) end() int64 {
	before := x.at
	if x.symbol() != endSymbol || x.in.Short() {
		return before
	}
	return x.at
}

func (x *xpress) startBlock() bool {
	table := x.in.Bytes(x.at, xpressSymbols/2)
	x.counts = [longestCode + 1]int{}
	for _, pair := range table {
		x.counts[pair&15]++
		x.counts[pair>>4]++
	}
	var next [longestCode + 1]int
	space := 0
	for length, used := 1, 0; length <= longestCode; length++ {
		next[length], used = used, used+x.counts[length]
		space += x.counts[length] << (longestCode - length)
	}
	if space != 1<<longestCode {
		return false
	}
	for symbol := range uint16(xpressSymbols) {
		if length := table[symbol/2] >> (symbol % 2 * 4) & 15; length != 0 {
			x.symbols[next[length]] = symbol
			next[length]++
		}
	}
	x.at += xpressSymbols / 2
	x.window = uint32(x.word()) << 16
	x.window |= uint32(x.word())
	x.spare, x.blockEnd = 16, x.produced+xpressBlock
	return true
}

func (x *xpress) word() uint16 {
	x.at += 2
	return x.in.LE16(x.at - 2)
}

func (x *xpress) take(n int) int64 {
	value := x.window >> (32 - n)
	x.window <<= n
	if x.spare -= n; x.spare < 0 {
		x.window |= uint32(x.word()) << -x.spare
		x.spare += 16
	}
	return int64(value)
}

// symbol always finds one, because startBlock accepts only complete codes.
func (x *xpress) symbol() int {
	for length, first, index := 1, 0, 0; ; length++ {
		if rank := int(x.window>>(32-length)) - first; rank < x.counts[length] {
			x.take(length)
			return int(x.symbols[index+rank])
		}
		first, index = (first+x.counts[length])<<1, index+x.counts[length]
	}
}

func (x *xpress) match(symbol int) bool {
	length := int64(symbol & 15)
	if length == 15 {
		length += int64(x.in.U8(x.at))
		if x.at++; length == 15+255 {
			if length = int64(x.word()); length == 0 {
				length, x.at = int64(x.in.LE32(x.at)), x.at+4
			}
		}
	}
	length += 3
	distance := 1<<(symbol>>4) + x.take(symbol>>4)
	if distance > x.produced {
		return false
	}
	for i := int64(0); i < length && len(x.head) < x.keep; i++ {
		x.head = append(x.head, x.head[len(x.head)-int(distance)])
	}
	x.produced += length
	return true
}
