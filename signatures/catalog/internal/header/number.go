package header

import (
	"strconv"
	"strings"
)

// Within reports whether n is from low to high.
func Within(n, low, high int64) bool { return low <= n && n <= high }

// PowerOfTwo reports whether n is a power of two from low to high.
func PowerOfTwo(n, low, high int64) bool { return Within(n, low, high) && n&(n-1) == 0 }

// Product multiplies two sizes from the data, stopping at Huge.
func Product(a, b int64) int64 {
	if a <= 0 || b <= 0 {
		return 0
	}
	if a > Huge/b {
		return Huge
	}
	return a * b
}

// RoundUp returns the first multiple of unit that is not below n.
func RoundUp(n, unit int64) int64 { return (n + unit - 1) / unit * unit }

// Size returns a number of bytes as "512 B", "4 KiB" or "1.5 GiB".
func Size(n int64) string {
	units := [...]string{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"}
	value, unit := float64(n), 0
	for ; value >= 1024; unit++ {
		value /= 1024
	}
	return strings.TrimSuffix(strconv.FormatFloat(value, 'f', 1, 64), ".0") + " " + units[unit]
}

// Version returns "version 3".
func Version(n int64) string { return "version " + strconv.FormatInt(n, 10) }

// Name returns names[n], or nothing where there is none.
func Name(n int64, names ...string) string {
	if n < 0 || n >= int64(len(names)) {
		return ""
	}
	return names[n]
}

// If returns fact when the condition holds, and otherwise nothing.
func If(condition bool, fact string) string {
	if condition {
		return fact
	}
	return ""
}
