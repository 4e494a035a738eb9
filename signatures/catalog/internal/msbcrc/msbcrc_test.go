package msbcrc

import "testing"

func TestPublishedCheckValues(t *testing.T) {
	for name, c := range map[string]struct {
		table       *Table
		first, want uint32
	}{
		"CRC-32/MPEG-2": {CRC32(), 0xFFFFFFFF, 0x0376E6E7},
		"CRC-16/UMTS":   {CRC16(), 0, 0xFEE8 << 16},
		"CRC-8/SMBUS":   {CRC8(), 0, 0xF4 << 24},
	} {
		text := []byte("123456789")
		for cut := range text {
			if got := c.table.Update(c.table.Update(c.first, text[:cut]), text[cut:]); got != c.want {
				t.Errorf("%s split at %d: got %08X, want %08X", name, cut, got, c.want)
			}
		}
	}
}
