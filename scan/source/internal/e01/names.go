package e01

import "fmt"

// lastNumbered is followed by .EAA to .EZZ, then .FAA, and so on to .ZZZ.
const lastNumbered = 99

func isDigit(c byte) bool  { return c >= '0' && c <= '9' }
func isLetter(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' }
func rank(letter byte) int { return int(letter | 0x20 - 'a') }

// segmentNumber returns the place of a three-character extension in the set
// whose first extension starts with initial, or 0 if it has none.
func segmentNumber(extension string, initial byte) int {
	if len(extension) != 3 || !isLetter(extension[0]) {
		return 0
	}
	series := rank(extension[0]) - rank(initial)
	switch {
	case series == 0 && isDigit(extension[1]) && isDigit(extension[2]):
		return int(extension[1]-'0')*10 + int(extension[2]-'0')
	case series >= 0 && isLetter(extension[1]) && isLetter(extension[2]):
		return lastNumbered + 1 + (series*26+rank(extension[1]))*26 + rank(extension[2])
	}
	return 0
}

// segmentExtension is the inverse of segmentNumber, in the case of initial.
func segmentExtension(number int, initial byte) string {
	if number <= lastNumbered {
		return fmt.Sprintf("%c%02d", initial, number)
	}
	a, n := initial&0x20|'A', number-lastNumbered-1
	return string([]byte{initial + byte(n/26/26), a + byte(n/26%26), a + byte(n%26)})
}

// splitName cuts "case.E01" into "case." and "E01".
func splitName(name string) (stem, extension string, ok bool) {
	dot := len(name) - 4
	if dot < 0 || name[dot] != '.' || !isLetter(name[dot+1]) {
		return "", "", false
	}
	return name[:dot+1], name[dot+1:], true
}

// FirstName returns what the first segment would be called, if path is named
// like a later one. Most lower-case extensions of three letters are ordinary
// ones, so those count only as far as .ezz, the 775th segment.
func FirstName(path string) string {
	stem, extension, ok := splitName(path)
	if !ok {
		return ""
	}
	lower := extension[0] & 0x20
	initial := 'E' | lower
	if extension[0]|0x20 == 's' && isDigit(extension[1]) { // SMART
		initial = extension[0]
	}
	if segmentNumber(extension, initial) < 2 || lower != 0 && extension[0] != initial {
		return ""
	}
	return stem + segmentExtension(1, initial)
}
