package compressed

import (
	"sync"

	"github.com/sigscan/sigscan/signatures/catalog/internal/msbcrc"
)

// compress/bzip2 allocates up to 3.6 MB for a stream and cannot stop within a
// block, so a run of tiny streams or bombs would take minutes. This unpacker's
// work is bounded by the room that it is given.

const (
	bzip2LongestCode = 20
	bzip2MostTables  = 6
	bzip2GroupSize   = 50
	bzip2RunB        = 1
	// After this many equal bytes comes the count of further ones.
	bzip2RunStart = 4
)

// A bitReader takes each byte's highest bit first, and gives zeros past the end.
type bitReader struct {
	rest  []byte
	held  uint64
	count int
	// overrun is how many of those zeros it has taken in.
	overrun int
}

func (r *bitReader) peek(n int) int {
	for r.count < n {
		r.held, r.count = r.held<<8, r.count+8
		if len(r.rest) == 0 {
			r.overrun += 8
			continue
		}
		r.held, r.rest = r.held|uint64(r.rest[0]), r.rest[1:]
	}
	return int(r.held >> (r.count - n) & (1<<n - 1))
}

// take returns the next n bits, at most 24.
func (r *bitReader) take(n int) int {
	value := r.peek(n)
	r.count -= n
	return value
}

func (r *bitReader) ended() bool { return r.overrun > r.count }

// A bzip2Table is a canonical Huffman code.
type bzip2Table struct {
	// ends[n] is just above the codes of up to n bits, each padded to the longest.
	ends [bzip2LongestCode + 1]int
	// upTo[n] is how many of symbols have such codes.
	upTo    [bzip2LongestCode + 1]int
	symbols [258]uint16
}

func (t *bzip2Table) read(r *bitReader, symbols int) bool {
	var lengths [len(t.symbols)]uint8
	var counts [bzip2LongestCode + 1]int
	length := r.take(5)
	for symbol := range symbols {
		for length >= 1 && length <= bzip2LongestCode && r.take(1) == 1 {
			length += 1 - 2*r.take(1)
		}
		if length < 1 || length > bzip2LongestCode {
			return false
		}
		lengths[symbol] = uint8(length)
		counts[length]++
	}
	for n := 1; n <= bzip2LongestCode; n++ {
		t.ends[n], t.upTo[n] = t.ends[n-1]+counts[n]<<(bzip2LongestCode-n), t.upTo[n-1]+counts[n]
	}
	places := t.upTo
	for symbol, n := range lengths[:symbols] {
		t.symbols[places[n-1]] = uint16(symbol)
		places[n-1]++
	}
	return true
}

// decode returns the next symbol, or -1.
func (t *bzip2Table) decode(r *bitReader) int {
	code := r.peek(bzip2LongestCode)
	for n := 1; n <= bzip2LongestCode; n++ {
		if code < t.ends[n] {
			r.count -= n
			return int(t.symbols[t.upTo[n-1]+(code-t.ends[n-1])>>(bzip2LongestCode-n)])
		}
	}
	return -1
}

type bzip2Unpacker struct {
	bitReader
	tables    [bzip2MostTables]bzip2Table
	selectors []byte
	// block has a byte in the low bits of each entry, and later the next entry's index above it.
	block []uint32
}

var bzip2Unpackers = sync.Pool{New: func() any { return &bzip2Unpacker{block: make([]uint32, 0, 9*bzip2BlockUnit)} }}

func verifyBzip2(stream, output []byte) finding {
	u := bzip2Unpackers.Get().(*bzip2Unpacker)
	defer func() {
		u.rest = nil
		bzip2Unpackers.Put(u)
	}()
	u.bitReader = bitReader{rest: stream[4:]}
	blockSize := int(stream[3]-'0') * bzip2BlockUnit
	for {
		switch uint64(u.take(24))<<24 | uint64(u.take(24)) {
		case bzip2EndMark:
			return intact
		case bzip2BlockMark:
		default:
			return badData
		}
		stored := uint32(u.take(16))<<16 | uint32(u.take(16))
		if randomised := u.take(1) == 1; randomised {
			return unchecked
		}
		origin := u.take(24)
		if found := u.readBlock(len(output)); found != intact {
			return found
		}
		if origin >= len(u.block) || len(u.block) > blockSize {
			return badData
		}
		n, fits := u.unsort(origin, output)
		if !fits {
			return unchecked
		}
		if ^msbcrc.CRC32().Update(1<<32-1, output[:n]) != stored {
			return badChecksum
		}
		output = output[n:]
	}
}

func moveToFront(list []byte, i int) byte {
	b := list[i]
	copy(list[1:i+1], list[:i])
	list[0] = b
	return b
}

// readAlphabet appends the byte values that the block uses.
func (u *bzip2Unpacker) readAlphabet(used []byte) []byte {
	ranges := u.take(16)
	for high := range 16 {
		for low := 0; low < 16 && ranges>>(15-high)&1 == 1; low++ {
			if u.take(1) == 1 {
				used = append(used, byte(high<<4|low))
			}
		}
	}
	return used
}

func (u *bzip2Unpacker) readTables(symbols int) bool {
	tables, selectors := u.take(3), u.take(15)
	if tables > bzip2MostTables {
		return false
	}
	recent := [bzip2MostTables]byte{0, 1, 2, 3, 4, 5}
	for u.selectors = u.selectors[:0]; len(u.selectors) < selectors; {
		i := 0
		for i < tables && u.take(1) == 1 {
			i++
		}
		if i == tables || u.ended() {
			return false
		}
		u.selectors = append(u.selectors, moveToFront(recent[:], i))
	}
	for i := range tables {
		if !u.tables[i].read(&u.bitReader, symbols) {
			return false
		}
	}
	return true
}

// readBlock fills u.block with the sorted bytes, if there are at most room.
func (u *bzip2Unpacker) readBlock(room int) finding {
	used := u.readAlphabet(make([]byte, 0, 256))
	if len(used) == 0 || !u.readTables(len(used)+2) {
		return badData
	}
	u.block = u.block[:0]
	run, weight := 0, 1
	for _, selector := range u.selectors {
		for range bzip2GroupSize {
			symbol := u.tables[selector].decode(&u.bitReader)
			if symbol < 0 || u.ended() {
				return badData
			}
			if symbol <= bzip2RunB {
				run, weight = run+weight<<symbol, 2*weight
			}
			switch size := len(u.block) + run; {
			case size > cap(u.block):
				return badData
			case size > room:
				return unchecked
			case symbol <= bzip2RunB:
				continue
			}
			for weight = 1; run > 0; run-- {
				u.block = append(u.block, uint32(used[0]))
			}
			if symbol > len(used) {
				return intact
			}
			moveToFront(used, symbol-1)
			run = 1
		}
	}
	return badData
}

// unsort undoes the Burrows-Wheeler transform and the runs beneath it.
func (u *bzip2Unpacker) unsort(origin int, output []byte) (n int, fits bool) {
	var places [257]uint32
	for _, b := range u.block {
		places[b+1]++
	}
	for b := range 256 {
		places[b+1] += places[b]
	}
	for i, entry := range u.block {
		u.block[places[byte(entry)]] |= uint32(i) << 8
		places[byte(entry)]++
	}
	entry, last, equal := u.block[origin], byte(0), 0
	for range u.block {
		entry = u.block[entry>>8]
		count := 1
		switch b := byte(entry); {
		case equal == bzip2RunStart:
			count, equal = int(b), 0
		case b == last:
			equal++
		default:
			last, equal = b, 1
		}
		if n+count > len(output) {
			return 0, false
		}
		for range count {
			output[n] = last
			n++
		}
	}
	return n, true
}
