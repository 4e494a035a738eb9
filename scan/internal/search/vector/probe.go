package vector

import "github.com/sigscan/sigscan/scan/internal/search/masked"

// A Probe passes the offsets at which three chosen bytes match.
type Probe struct {
	offset      [3]int
	value, mask [3]byte
	level       Level
	rarity      [3]masked.Rarity
}

// NewProbe returns a probe that passes every offset until bytes are offered.
func NewProbe(level Level) Probe { return Probe{level: level} }

// Offer lets the probe choose from text, which lies at offset in what is sought.
func (p *Probe) Offer(text masked.String, offset int) {
	for i, value := range text.Value {
		mask := text.MaskAt(i)
		rarity := masked.ByteRarity(value, mask)
		slot := len(p.rarity)
		for slot > 0 && rarity > p.rarity[slot-1] {
			slot--
		}
		if slot == len(p.rarity) {
			continue
		}
		for j := len(p.rarity) - 1; j > slot; j-- {
			p.offset[j], p.value[j], p.mask[j], p.rarity[j] = p.offset[j-1], p.value[j-1], p.mask[j-1], p.rarity[j-1]
		}
		p.offset[slot], p.value[slot], p.mask[slot], p.rarity[slot] = offset+i, value, mask, rarity
	}
}

// Rarity is how seldom the probe passes an offset.
func (p *Probe) Rarity() masked.Rarity { return p.rarity[0] + p.rarity[1] + p.rarity[2] }

// Next returns the first offset in [from, to) that passes, or -1.
func (p *Probe) Next(data []byte, from, to int) int {
	to = min(to, len(data)-max(p.offset[0], p.offset[1], p.offset[2]))
	for at := from; at < to; at++ {
		if p.passes(data, at) {
			return at
		}
	}
	return -1
}

func (p *Probe) passes(data []byte, at int) bool {
	return data[at+p.offset[0]]&p.mask[0] == p.value[0] &&
		data[at+p.offset[1]]&p.mask[1] == p.value[1] &&
		data[at+p.offset[2]]&p.mask[2] == p.value[2]
}
