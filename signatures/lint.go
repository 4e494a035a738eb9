package signatures

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/sigscan/sigscan/signatures/pattern"
)

// floodingHits is how many chance hits in a GiB of random data are too many.
// Three exact bytes give 64, and two give 16,384.
const floodingHits = 1000

// lint says why a signature will flood or slow a scan, or returns "".
func lint(s Signature) string {
	if s.Place.Anchor != Anywhere {
		return ""
	}
	hits := 0.0
	for _, f := range s.Forms {
		hits += chance(f.Pattern) * (1 << 30) / float64(max(s.Place.Align, 1))
	}
	if hits >= floodingHits {
		return fmt.Sprintf("is so short or loose that it will flood a scan: about %.0f chance hits in each GiB", min(hits, 1<<30))
	}
	for _, f := range s.Forms {
		for _, fill := range [...]byte{0x00, 0xFF, ' '} {
			switch others := bytesOtherThan(f.Pattern, fill); {
			case others == 0:
				return fmt.Sprintf("will flood a scan: it matches all through a run of %02X bytes, and those are common", fill)
			case others == 1 && s.Place.Align == 0 && f.Pattern.MinLength() > 3:
				return fmt.Sprintf("may flood a scan: all its bytes but one are %02X, and those are common", fill)
			}
		}
		if len(f.Pattern) > 1 && rarestRun(f.Pattern) > 1.0/(1<<12) {
			return "will slow a scan: it has no two fixed bytes between one jump or alternative and the next"
		}
	}
	return ""
}

// chance estimates how likely p is to match at an offset of random data.
func chance(p pattern.Pattern) float64 {
	const usualGap = 1 << 20
	// The sum runs from the right, because a jump gives all that follows it
	// several tries.
	total := 1.0
	for i := len(p) - 1; i >= 0; i-- {
		e := p[i]
		either := 0.0
		for _, alternative := range e.Alternatives {
			either = min(either+chance(alternative), 1)
		}
		switch {
		case e.Kind == pattern.Bytes:
			total *= math.Ldexp(1, -fixedBits(e))
		case e.Kind == pattern.Choice:
			total *= either
		case e.Kind == pattern.Not:
			total *= 1 - either
		case e.Max == pattern.Open:
			total = min(total*usualGap, 1)
		default:
			total = min(total*float64(e.Max-e.Min+1), 1)
		}
	}
	return total
}

func fixedBits(e pattern.Element) int {
	total := 8 * len(e.Value)
	for _, mask := range e.Mask {
		total -= bits.OnesCount8(^mask)
	}
	return total
}

// rarestRun returns the chance of the best element that a filter can look for.
func rarestRun(p pattern.Pattern) float64 {
	rarest := 1.0
	for i := range p {
		rarest = min(rarest, chance(p[i:i+1]))
	}
	return rarest
}

// bytesOtherThan returns the fewest bytes that a match needs besides fill.
func bytesOtherThan(p pattern.Pattern, fill byte) (count int) {
	for _, e := range p {
		for i, value := range e.Value {
			if e.Mask == nil && fill != value || e.Mask != nil && fill&e.Mask[i] != value {
				count++
			}
		}
		fewest := math.MaxInt
		for _, alternative := range e.Alternatives {
			fewest = min(fewest, bytesOtherThan(alternative, fill))
		}
		if e.Kind == pattern.Choice {
			count += fewest
		} else if e.Kind == pattern.Not && fewest == 0 {
			count++
		}
	}
	return count
}
