package signatures

import (
	"strconv"
	"strings"

	"github.com/sigscan/sigscan/signatures/internal/textfile"
)

// maxNumber is beyond any disk, and small enough that sums cannot overflow.
const maxNumber = 1 << 60

// parseDecimal reads digits alone.
func parseDecimal(text string) (int64, bool) {
	n, err := strconv.ParseUint(text, 10, 64)
	return int64(n), err == nil && n <= maxNumber
}

func isDigits(text string) bool {
	return text != "" && strings.Trim(text, "0123456789") == ""
}

// parseSize reads a number as the command line does: 4096, 0x1000, 4KiB, 4K,
// or 8s for sectors.
func parseSize(s textfile.Span) (int64, *fault) {
	s = s.Trim()
	text := strings.ToLower(s.Text)
	if digits, isHex := strings.CutPrefix(text, "0x"); isHex {
		if n, err := strconv.ParseUint(digits, 16, 60); err == nil {
			return int64(n), nil
		}
	}
	unit := strings.TrimLeft(text, "0123456789")
	n, ok := parseDecimal(strings.TrimSuffix(text, unit))
	if shift := unitShift(strings.TrimSpace(unit)); ok && shift >= 0 && n <= maxNumber>>shift {
		return n << shift, nil
	}
	return 0, invalid(s.At, "expected a number such as 4096, 0x1000, 4KiB or 8s, found %s", quote(s.Text))
}

func unitShift(unit string) int {
	switch unit {
	case "", "b", "byte", "bytes":
		return 0
	case "s":
		return 9
	case "k", "kib":
		return 10
	case "m", "mib":
		return 20
	case "g", "gib":
		return 30
	case "t", "tib":
		return 40
	}
	return -1
}

// parsePlace reads an offset: N from the start, -N or EOF-N from the end, or a
// range of those such as 0..1024.
func parsePlace(s textfile.Span) (Place, *fault) {
	from, to, isRange := s.Cut("..")
	place, bad := parseOffset(from)
	if bad != nil || !isRange {
		return place, bad
	}
	last, bad := parseOffset(to)
	if bad != nil {
		return Place{}, bad
	}
	if place.Slack = last.Offset - place.Offset; place.Anchor == FromEnd {
		place.Slack = -place.Slack
	}
	if last.Anchor != place.Anchor || place.Slack < 0 {
		return Place{}, invalid(s.At, "expected the earlier offset first and both from the same end, as in 0..512 or EOF-512..EOF-4")
	}
	return place, nil
}

func parseOffset(s textfile.Span) (Place, *fault) {
	s = s.Trim()
	for _, prefix := range [...]string{"EOF-", "end-", "-"} {
		if len(s.Text) >= len(prefix) && strings.EqualFold(s.Text[:len(prefix)], prefix) {
			n, bad := parseSize(s.From(len(prefix)))
			if bad == nil && n == 0 {
				bad = invalid(s.At, "nothing can start at the very end; the last byte is at EOF-1")
			}
			return Place{Anchor: FromEnd, Offset: n}, bad
		}
	}
	n, bad := parseSize(s)
	return Place{Anchor: FromStart, Offset: n}, bad
}
