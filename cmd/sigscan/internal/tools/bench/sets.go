package main

import (
	"encoding/hex"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
)

// magics are the first bytes of 32 common formats.
var magics = strings.Fields(`89504e470d0a1a0a ffd8ffe0 ffd8ffe1 ffd8ffdb 474946383761 474946383961 49492a00 4d4d002a
	52494646 66747970 4f676753 664c6143 1a45dfa3 255044462d d0cf11e0a1b11ae1 504b0304 504b0506 526172211a07 377abcaf271c
	4d534346 7573746172 1f8b08 425a6839 fd377a585a00 28b52ffd 04224d18 7f454c46 cafebabe cffaedfe 72656766 456c6646696c6500
	53514c69746520666f726d6174203300`)

// A set is hex patterns of one length each, made of bytes, ?? and (a|b).
type set []string

func (c *corpus) distinct(n int, next func(*rand.Rand) string) set {
	rng, found := rand.New(rand.NewPCG(c.seed, uint64(n))), make(map[string]bool)
	for len(found) < n {
		if pattern := next(rng); pattern != "" {
			found[pattern] = true
		}
	}
	return slices.Sorted(maps.Keys(found))
}

// cuts returns patterns made from 8 to 24 bytes of the disk. One cut in four
// is left as it is, and the others have one byte changed, as near misses.
func (c *corpus) cuts(n int, render func(cut []byte) string) set {
	disk, err := os.Open(c.disk())
	check(err)
	defer disk.Close()
	return c.distinct(n, func(rng *rand.Rand) string {
		cut := make([]byte, 8+rng.IntN(17))
		_, err := disk.ReadAt(cut, rng.Int64N(imageSize-int64(len(cut))))
		check(err)
		if different := slices.Compact(slices.Sorted(slices.Values(cut))); 4*len(different) < 3*len(cut) {
			return ""
		}
		if rng.IntN(4) > 0 {
			cut[rng.IntN(len(cut))] ^= 1
		}
		return render(cut)
	})
}

func (c *corpus) indicators(n int) set { return c.cuts(n, hex.EncodeToString) }

// mixed adds the signatures that could drag a good set onto a slow path.
func (c *corpus) mixed() set {
	return append(c.indicators(10_000), "4d5a", "e8"+strings.Repeat("??", 14)+"9b", "0000000000000000007f00000000")
}

func (c *corpus) sharedPrefix() set {
	return c.distinct(5000, func(rng *rand.Rand) string { return fmt.Sprintf("60e8????????5d%012x", rng.Uint64()>>16) })
}

// words is text from the disk in any letter case, each character followed by pad.
func (c *corpus) words(pad string) set {
	return c.cuts(1000, func(cut []byte) (pattern string) {
		for _, b := range cut {
			switch lower := b | 0x20; {
			case b <= ' ' || b > '~':
				return ""
			case 'a' <= lower && lower <= 'z':
				pattern += fmt.Sprintf("(%02x|%02x)%s", lower&^0x20, lower, pad)
			default:
				pattern += fmt.Sprintf("%02x%s", b, pad)
			}
		}
		return pattern
	})
}

// expressions returns the set in Hyperscan's syntax.
func (s set) expressions() []byte {
	var text []byte
	for _, pattern := range s {
		text = append(text, "(?s)"...)
		for len(pattern) > 0 {
			used := 2
			switch pattern[0] {
			case '?':
				text = append(text, '.')
			case '(':
				text, used = append(text, `(?i:\x`+pattern[1:3]+`)`...), len("(41|61)")
			default:
				text = append(text, `\x`+pattern[:2]...)
			}
			pattern = pattern[used:]
		}
		text = append(text, '\n')
	}
	return text
}

// yaraRules returns 10,000 hex strings, each with a wildcard and a jump.
func (c *corpus) yaraRules() []byte {
	var rules []byte
	for i, pattern := range c.cuts(10_000, func(cut []byte) string {
		if len(cut) < 14 {
			return ""
		}
		return fmt.Sprintf("% x ?? % x [1-4] % x", cut[:4], cut[5:8], cut[10:])
	}) {
		rules = fmt.Appendf(rules, "rule r%d { strings: $a = { %s } condition: $a }\n", i, pattern)
	}
	return rules
}
