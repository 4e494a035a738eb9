package vector

import "encoding/binary"

const (
	// SmallBloomWindows is the most windows that a SmallBloom takes.
	SmallBloomWindows = 1100

	maxRounds = 3

	// Any constants do that mix a byte's bits well.
	mixA, mixB, mixC = 0x53, 0xB5, 0x6F
)

// A SmallBloom is the Filter for hundreds of windows of four or eight bytes.
//
// It is a Bloom filter in slices of 128 bytes, which AVX-512 looks up for 64
// offsets in one instruction, with no gather. A window hashes to one byte of
// each slice, and to one bit that is the same in all. A round is four slices.
//
// It skips runs of one byte, so no window may match in one.
type SmallBloom struct {
	slices    [maxRounds][4][128]byte
	low, high uint32 // the halves of the shape's mask
	rounds    int
	level     Level
}

// SmallBloomSuits reports whether a SmallBloom is the fastest filter for so many
// windows of a shape.
func SmallBloomSuits(level Level, shape Shape, windows int) bool {
	low, high := uint32(shape.Mask), uint32(shape.Mask>>32)
	return level == AVX512 && windows <= SmallBloomWindows && low == low&0xFF*0x01010101 && (high == 0 || high == low)
}

// NewSmallBloom returns an empty filter with room for so many windows.
func NewSmallBloom(level Level, shape Shape, windows int) *SmallBloom {
	b := &SmallBloom{low: uint32(shape.Mask), high: uint32(shape.Mask >> 32), rounds: maxRounds, level: level}
	// A further round costs about as much as one candidate in 500 offsets.
	if windows <= 200 {
		b.rounds = 1
	} else if windows <= 640 {
		b.rounds = 2
	}
	return b
}

// Add lets a window pass. It is a little-endian word.
func (b *SmallBloom) Add(window uint64) {
	at, bit := b.hash(window)
	for round := range b.rounds {
		for i := range at {
			b.slices[round][i][at[i]%128] |= bit
		}
		at.stir()
	}
}

func (b *SmallBloom) passes(window uint64) bool {
	at, bit := b.hash(window)
	for round := range b.rounds {
		for i := range at {
			bit &= b.slices[round][i][at[i]%128]
		}
		at.stir()
	}
	return bit != 0
}

// places has a window's byte in each slice of a round.
type places [4]byte

func (b *SmallBloom) hash(window uint64) (at places, bit byte) {
	var x [4]byte
	binary.LittleEndian.PutUint32(x[:], uint32(window)&b.low^uint32(window>>32)&b.high)
	at[0] = x[0] ^ multiply(x[1], mixA) ^ multiply(x[2], mixB) ^ multiply(x[3], mixC)
	at[1] = multiply(at[0], mixA) ^ x[1] ^ x[2]
	at[2] = multiply(at[1], mixB) ^ x[2] ^ x[3]
	at[3] = multiply(at[2], mixC) ^ x[3] ^ x[0]
	return at, 1 << (multiply(at[0]^at[1]^at[2], mixA) % 8)
}

// stir gives the places for the next round.
func (at *places) stir() {
	for i := range at {
		at[i] += at[(i+1)%len(at)]
	}
}

// multiply is the product in the field of AES, which the CPU has an instruction for.
func multiply(a, b byte) (product byte) {
	for ; b != 0; b >>= 1 {
		product ^= a * (b & 1)
		a = a<<1 ^ a>>7*0x1B
	}
	return product
}

// Scan implements Filter.
func (b *SmallBloom) Scan(data []byte, n int, out *Buffer) (int, []uint32) {
	sweep := planSweep(data, n, 0, bloomOverhang)
	if sweep.blocks == 0 {
		return passAll(n, out)
	}
	done, found := b.kernel(data, sweep.blocks, out)
	return sweep.result(done, out[:found])
}

// portable defines what the kernel does. It is too slow for a plan to choose.
func (b *SmallBloom) portable(data []byte, blocks int, out *Buffer) (done, found int) {
	for ; done < blocks*blockSize && found < Batch; done += blockSize {
		block := (*bloomBlock)(data[done:])
		if isRun(block[:]) {
			continue
		}
		for at := range blockSize {
			if b.passes(binary.LittleEndian.Uint64(block[at:])) {
				out[found] = uint32(done + at)
				found++
			}
		}
	}
	return done, found
}
