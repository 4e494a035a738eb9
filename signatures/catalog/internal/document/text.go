package document

import (
	"encoding/binary"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

var (
	le = binary.LittleEndian
	be = binary.BigEndian
)

// largest is past any real size, and small enough that sums of sizes do not overflow.
const largest = 1 << 56

// afterLineEnd passes the one line end at offset at, if there is one.
func afterLineEnd(in *format.Input, at int64) int64 {
	if in.Is(at, "\r") {
		at++
	}
	if in.Is(at, "\n") {
		at++
	}
	return at
}

// erased reports whether c, and the bytes after it at next, are those of blank flash.
func erased(in *format.Input, c byte, next int64) bool {
	return c == 0xFF && in.Is(next, "\xff\xff\xff\xff\xff\xff\xff\xff")
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

// leadingNumber reads the digits that b starts with. It returns -1 if there are none.
func leadingNumber(b []byte) (n int64, rest []byte) {
	digits := 0
	for ; digits < min(len(b), 16) && isDigit(b[digits]); digits++ {
		n = 10*n + int64(b[digits]-'0')
	}
	if digits == 0 {
		return -1, b
	}
	return n, b[digits:]
}
