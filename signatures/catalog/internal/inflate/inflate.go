// Package inflate follows a DEFLATE stream (RFC 1951) to its end.
//
// General decompressors must produce all their output, which a bomb makes a
// thousand times the input. This one goes on without output past a limit, so
// the end of any stream is found in time that is linear in its packed size.
package inflate

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"sync"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

const (
	history      = 32 << 10
	longestMatch = 258
	flushAt      = history + 96<<10
	// The checksum is given up once the output passes freeOutput and also
	// mostRatio times the input. Logs and tables stay well below that ratio.
	freeOutput = 16 << 20
	mostRatio  = 128
	// Wiped or erased space decodes without end. No encoder's block is this
	// many bytes of one value.
	longestFill = 1 << 20
)

// Result is what following a stream showed.
type Result struct {
	// Whole says that the last block was reached and was sound.
	Whole bool
	// End is the offset after the stream, or about where it broke.
	End int64
	// Size is the number of bytes that it unpacks to.
	Size int64
	// CRC is their IEEE checksum, when Summed.
	CRC    uint32
	Summed bool
}

type decoder struct {
	source format.Stretch
	start  int64
	piece  []byte
	// fill is the length of the latest pieces that are each all one byte.
	fill int64
	// held has count unread bits. A negative count means the input ran out.
	held  uint64
	count int

	result Result
	// out[:flushed] is history, and out[flushed:at] is not yet in the result.
	at, flushed int
	out         [flushAt + longestMatch + 8]byte

	literals, distances           code
	fixedLiterals, fixedDistances code
}

var decoders = sync.Pool{New: func() any {
	d := new(decoder)
	var lengths [symbols]uint8
	for i := range lengths {
		switch {
		case i < 144 || i >= 280:
			lengths[i] = 8
		case i < 256:
			lengths[i] = 9
		default:
			lengths[i] = 7
		}
	}
	d.fixedLiterals.build(lengths[:])
	for i := range 32 {
		lengths[i] = 5
	}
	d.fixedDistances.build(lengths[:32])
	return d
}}

// Follow reads the stream at the start of source.
func Follow(source *format.Stretch) Result {
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	d.source, d.start = *source, source.Offset()
	d.held, d.count, d.at, d.flushed, d.fill = 0, 0, 0, 0, 0
	d.result = Result{Summed: true}
	d.result.Whole = d.blocks() && d.count >= 0
	d.flush()
	d.result.End = d.offset()
	// A stream that broke before the data ended is not one that was cut off.
	if d.fill > longestFill {
		d.result.End = d.source.Offset() - d.fill
	} else if d.count < 0 {
		*source = d.source
	}
	d.source, d.piece = format.Stretch{}, nil
	return d.result
}

func (d *decoder) offset() int64 {
	return d.source.Offset() - int64(len(d.piece)) - int64(max(d.count, 0)/8)
}

func (d *decoder) nextPiece() bool {
	if d.fill > longestFill {
		return false
	}
	if d.piece = d.source.Next(); len(d.piece) == 0 {
		return false
	}
	if d.fill += int64(len(d.piece)); !bytes.Equal(d.piece[1:], d.piece[:len(d.piece)-1]) {
		d.fill = 0
	}
	return true
}

// refill leaves at least 56 bits held, or all that remain.
func (d *decoder) refill() {
	for d.count >= 0 && d.count < 56 {
		if len(d.piece) == 0 {
			if !d.nextPiece() {
				return
			}
		}
		d.held |= uint64(d.piece[0]) << d.count
		d.piece, d.count = d.piece[1:], d.count+8
	}
}

func (d *decoder) take(n int) int {
	if d.count < n {
		d.refill()
	}
	value := d.held & (1<<n - 1)
	d.held, d.count = d.held>>n, d.count-n
	return int(value)
}

func (d *decoder) flush() {
	d.result.Size += int64(d.at - d.flushed)
	if d.result.Summed {
		d.result.CRC = crc32.Update(d.result.CRC, crc32.IEEETable, d.out[d.flushed:d.at])
	}
	d.flushed = d.at
}

func (d *decoder) slide() {
	d.flush()
	if d.result.Size > max(freeOutput, mostRatio*(d.offset()-d.start)) {
		d.result.Summed = false
	}
	if d.result.Summed {
		copy(d.out[:history], d.out[d.at-history:d.at])
	}
	d.at, d.flushed = history, history
}

func (d *decoder) blocks() bool {
	for {
		last, sound := d.take(1) == 1, false
		switch d.take(2) {
		case 0:
			sound = d.stored()
		case 1:
			sound = d.compressed(&d.fixedLiterals, &d.fixedDistances)
		case 2:
			sound = d.readCodes() && d.compressed(&d.literals, &d.distances)
		}
		if !sound || last {
			return sound
		}
	}
}

func (d *decoder) stored() bool {
	d.take(d.count & 7)
	n := d.take(16)
	if d.take(16) != n^0xFFFF || d.count < 0 {
		return false
	}
	for n > 0 {
		if d.at >= flushAt {
			d.slide()
		}
		if d.count > 0 {
			d.out[d.at] = byte(d.take(8))
			d.at, n = d.at+1, n-1
			continue
		}
		if d.held = 0; len(d.piece) == 0 {
			if !d.nextPiece() {
				d.count = -1
				return false
			}
		}
		copied := copy(d.out[d.at:min(d.at+n, flushAt)], d.piece)
		d.piece, d.at, n = d.piece[copied:], d.at+copied, n-copied
	}
	return true
}

var codeLengthOrder = [...]uint8{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}

func (d *decoder) readCodes() bool {
	literals, distances, listed := 257+d.take(5), 1+d.take(5), 4+d.take(4)
	var lengths [symbols + 32]uint8
	for _, symbol := range codeLengthOrder[:listed] {
		lengths[symbol] = uint8(d.take(3))
	}
	lengthCode := &d.distances
	if literals > 286 || distances > 30 || !lengthCode.build(lengths[:len(codeLengthOrder)]) {
		return false
	}
	for i := 0; i < literals+distances; {
		d.refill()
		entry := lengthCode.decode(d.held)
		d.take(int(entry & 15))
		length, run := uint8(0), 1
		switch symbol := entry >> 4; {
		case entry == 0 || symbol == 16 && i == 0:
			return false
		case symbol < 16:
			length = uint8(symbol)
		case symbol == 16:
			length, run = lengths[i-1], 3+d.take(2)
		case symbol == 17:
			run = 3 + d.take(3)
		default:
			run = 11 + d.take(7)
		}
		if i+run > literals+distances {
			return false
		}
		for range run {
			lengths[i] = length
			i++
		}
	}
	return lengths[256] != 0 && d.literals.build(lengths[:literals]) &&
		d.distances.build(lengths[literals:literals+distances])
}

var (
	lengthBase = [32]uint16{3, 4, 5, 6, 7, 8, 9, 10, 11, 13, 15, 17, 19, 23, 27, 31, 35, 43, 51, 59, 67, 83, 99, 115,
		131, 163, 195, 227, 258}
	lengthExtra  = [32]uint8{0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5}
	distanceBase = [32]uint16{1, 2, 3, 4, 5, 7, 9, 13, 17, 25, 33, 49, 65, 97, 129, 193, 257, 385, 513, 769, 1025,
		1537, 2049, 3073, 4097, 6145, 8193, 12289, 16385, 24577}
)

// compressed is the hot loop, so it keeps its state in locals.
func (d *decoder) compressed(literals, distances *code) (sound bool) {
	held, count, piece, at := d.held, d.count, d.piece, d.at
	for count >= 0 {
		if len(piece) >= 8 && at < flushAt {
			// The bits above count are the next ones, so loading them again does no harm.
			held |= binary.LittleEndian.Uint64(piece) << (count & 63)
			piece, count = piece[(63-count)>>3:], count|56
		} else {
			d.held, d.count, d.piece, d.at = held, count, piece, at
			if d.refill(); at >= flushAt {
				d.slide()
			}
			held, count, piece, at = d.held, d.count, d.piece, d.at
		}

		entry := literals.decode(held)
		held, count = held>>(entry&15), count-int(entry&15)
		symbol := entry >> 4
		if symbol < 256 && entry != 0 {
			d.out[at] = byte(symbol)
			at++
			continue
		}
		if symbol <= 256 || symbol > 285 {
			sound = symbol == 256
			break
		}
		extra := lengthExtra[(symbol-257)&31] & 7
		length := int(lengthBase[(symbol-257)&31]) + int(held&(1<<extra-1))
		held, count = held>>extra, count-int(extra)

		entry = distances.decode(held)
		held, count = held>>(entry&15), count-int(entry&15)
		symbol = entry >> 4 & 31
		extra = uint8(max(symbol/2, 1)-1) & 15
		distance := int(distanceBase[symbol]) + int(held&(1<<extra-1))
		held, count = held>>extra, count-int(extra)
		if entry == 0 || symbol > 29 || distance > at {
			break
		}
		if d.result.Summed {
			d.repeat(at, distance, length)
		}
		at += length
	}
	d.held, d.count, d.piece, d.at = held, count, piece, at
	return sound && count >= 0
}

func (d *decoder) repeat(at, distance, length int) {
	from, end := at-distance, at+length
	if distance >= 8 && length <= 32 {
		for ; at < end; at, from = at+8, from+8 {
			binary.LittleEndian.PutUint64(d.out[at:], binary.LittleEndian.Uint64(d.out[from:]))
		}
		return
	}
	for at < end {
		at += copy(d.out[at:end], d.out[from:at])
	}
}
