package masked

import (
	"math"
	"math/bits"
	"sync"
)

// Rarity is how seldom something occurs on a disk, as -log2 of its frequency
// in eighths of a bit. The rarities of independent bytes add up.
type Rarity int

// Bit is the Rarity of something that occurs at every other offset.
const Bit Rarity = 8

// Frequency is the share of offsets at which something this rare occurs.
func (r Rarity) Frequency() float64 { return math.Exp2(-float64(r) / float64(Bit)) }

// byteRarity models a used disk: 40% programs, 25% compressed data, 20% text
// and 15% fill of 00 and FF.
var byteRarity = [256]uint8{
	16, 59, 65, 67, 66, 67, 71, 72, 61, 71, 57, 73, 73, 73, 61, 55,
	64, 74, 74, 76, 74, 73, 77, 76, 67, 77, 73, 77, 75, 76, 76, 67,
	37, 75, 73, 72, 59, 71, 73, 70, 61, 64, 67, 75, 60, 68, 67, 67,
	62, 61, 67, 69, 70, 68, 71, 73, 68, 68, 64, 69, 69, 69, 70, 77,
	69, 56, 65, 65, 59, 61, 70, 70, 48, 61, 76, 74, 58, 68, 66, 65,
	65, 76, 67, 62, 61, 69, 73, 74, 71, 74, 76, 72, 72, 71, 76, 52,
	74, 54, 68, 58, 59, 48, 59, 66, 65, 54, 76, 70, 59, 62, 54, 55,
	58, 75, 55, 54, 49, 60, 68, 71, 68, 65, 75, 73, 73, 74, 77, 76,
	71, 75, 77, 63, 66, 65, 74, 76, 74, 54, 78, 59, 75, 62, 76, 77,
	73, 78, 77, 78, 76, 77, 78, 78, 76, 77, 78, 78, 77, 78, 78, 78,
	76, 78, 78, 78, 77, 78, 78, 78, 76, 78, 78, 78, 77, 78, 78, 78,
	75, 78, 78, 78, 77, 78, 74, 77, 74, 76, 73, 77, 76, 77, 74, 75,
	65, 71, 74, 71, 73, 74, 73, 71, 74, 75, 77, 78, 76, 77, 76, 77,
	73, 76, 74, 76, 77, 77, 77, 77, 75, 77, 77, 76, 77, 77, 77, 73,
	73, 76, 76, 77, 75, 77, 76, 75, 61, 68, 75, 73, 74, 75, 75, 72,
	73, 76, 74, 74, 76, 76, 72, 73, 72, 75, 74, 74, 73, 73, 69, 38,
}

// frequencies has a row for each high nibble: its 16 bytes, and then their sum.
var frequencies = sync.OnceValue(func() *[16][17]float64 {
	var table [16][17]float64
	for b, r := range byteRarity {
		row := &table[b>>4]
		row[b&0xF] = Rarity(r).Frequency()
		row[16] += row[b&0xF]
	}
	return &table
})

// SetFrequency is the share of a disk's bytes that are in a set, given as a row
// of low nibbles for each high nibble.
func SetFrequency(set *[16]uint16) (sum float64) {
	table := frequencies()
	for high, row := range set {
		if row == 0xFFFF {
			sum += table[high][16]
			continue
		}
		for ; row != 0; row &= row - 1 {
			sum += table[high][bits.TrailingZeros16(row)]
		}
	}
	return sum
}

// ByteRarity is the rarity of the bytes b with b&mask == value.
func ByteRarity(value, mask byte) Rarity {
	if mask == 0xFF {
		return Rarity(byteRarity[value])
	}
	return classRarity(value, mask)
}

// classRarity is a quick estimate, from the class's commonest byte and its size.
func classRarity(value, mask byte) Rarity {
	if mask == 0 {
		return 0
	}
	commonest := uint8(math.MaxUint8)
	for b := range Variants(value, mask) {
		commonest = min(commonest, byteRarity[b])
	}
	free := Rarity(bits.OnesCount8(^mask))
	return max(1, min(Rarity(commonest)-free*Bit/2, (10-free)*Bit))
}

// RarityAt is what byte i adds to the rarity of the bytes before it. A byte
// that repeats adds little, since disks are full of runs.
func (s String) RarityAt(i int) Rarity {
	value, mask := s.Value[i], s.MaskAt(i)
	rarity := ByteRarity(value, mask)
	if i > 0 && value == s.Value[i-1] && mask == s.MaskAt(i-1) {
		return rarity / 24
	}
	return rarity
}

// Rarity is how seldom s occurs.
func (s String) Rarity() (sum Rarity) {
	for i := range s.Value {
		sum += s.RarityAt(i)
	}
	return sum
}
