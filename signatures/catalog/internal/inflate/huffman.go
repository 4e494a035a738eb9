package inflate

import "math/bits"

const (
	longestCode = 15
	// tableBits covers nearly all the codes met, and keeps a table quick to build.
	tableBits = 10
	symbols   = 288
)

// A code is a canonical Huffman code.
type code struct {
	// short holds symbol<<4 | length for the codes of up to tableBits bits.
	short [1 << tableBits]uint16
	// count is the number of codes of each length, and sorted their symbols.
	count  [longestCode + 1]uint16
	sorted [symbols]uint16
}

// build reports whether lengths make a complete code, or the lone one-bit code
// or empty code that RFC 1951 allows.
func (c *code) build(lengths []uint8) bool {
	clear(c.count[:])
	for _, n := range lengths {
		c.count[n]++
	}
	var value, index [longestCode + 2]uint16
	unused := 1
	for n := 1; n <= longestCode; n++ {
		if unused = 2*unused - int(c.count[n]); unused < 0 {
			return false
		}
		value[n+1], index[n+1] = 2*(value[n]+c.count[n]), index[n]+c.count[n]
	}
	if unused > 0 && index[longestCode+1] != c.count[1] {
		return false
	}
	clear(c.short[:])
	for symbol, n := range lengths {
		if n == 0 {
			continue
		}
		c.sorted[index[n]] = uint16(symbol)
		if n <= tableBits {
			for i := int(bits.Reverse16(value[n]) >> (16 - n)); i < len(c.short); i += 1 << n {
				c.short[i] = uint16(symbol)<<4 | uint16(n)
			}
		}
		index[n]++
		value[n]++
	}
	return true
}

// decode returns symbol<<4 | length for the code at the low end of held, or 0.
func (c *code) decode(held uint64) uint16 {
	if entry := c.short[held&(1<<tableBits-1)]; entry != 0 {
		return entry
	}
	return c.decodeLong(held)
}

func (c *code) decodeLong(held uint64) uint16 {
	value, index := 0, 0
	for n := 1; n <= longestCode; n++ {
		value, held = value|int(held&1), held>>1
		count := int(c.count[n])
		if value < count {
			return c.sorted[index+value]<<4 | uint16(n)
		}
		value, index = 2*(value-count), index+count
	}
	return 0
}
