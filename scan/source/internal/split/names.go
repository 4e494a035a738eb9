package split

import (
	"fmt"
	"strconv"
	"strings"
)

const maxWidth = 6

// A scheme is a way of naming parts, known by the first part's extension.
type scheme struct{ first string }

func isDigits(s string) bool  { return allIn(s, '0', '9') }
func isLetters(s string) bool { return allIn(s, 'a', 'z') }

func allIn(s string, low, high byte) bool {
	for i := range len(s) {
		if s[i] < low || s[i] > high {
			return false
		}
	}
	return s != ""
}

// cutExtension cuts "disk.001" into "disk." and "001".
func cutExtension(path string) (stem, extension string) {
	dot := strings.LastIndexByte(path, '.')
	if dot < 0 || len(path)-dot-1 < 2 || len(path)-dot-1 > maxWidth {
		return "", ""
	}
	return path[:dot+1], path[dot+1:]
}

// schemeOf accepts .aa, .aaa, .00, .000, .001 and wider forms, but not .01,
// which is more often a month or a version.
func schemeOf(extension string) (scheme, bool) {
	n := len(extension)
	ok := allIn(extension, 'a', 'a') || allIn(extension, '0', '0') ||
		n >= 3 && allIn(extension[:n-1], '0', '0') && extension[n-1] == '1'
	return scheme{extension}, ok
}

// index returns a part's place, counted from 0, or -1.
func (s scheme) index(extension string) int {
	width := len(s.first)
	if len(extension) > maxWidth {
		return -1
	}
	if s.first[0] == 'a' {
		if !isLetters(extension) {
			return -1
		}
		if width == 2 && len(extension) == 4 && extension[0] == 'z' { // GNU split goes from yz to zaaa
			return 25*26 + base26(extension[1:])
		}
		if len(extension) != width {
			return -1
		}
		return base26(extension)
	}
	if !isDigits(extension) || len(extension) < width || len(extension) > width && extension[0] == '0' {
		return -1
	}
	number, _ := strconv.Atoi(extension)
	if width == 2 && number >= 9000 && number < 9900 { // and from 89 to 9000
		return 90 + number - 9000
	}
	return number - int(s.first[width-1]-'0')
}

func base26(letters string) (n int) {
	for _, c := range []byte(letters) {
		n = n*26 + int(c-'a')
	}
	return n
}

// extension is the inverse of index, for naming a part that is missing.
func (s scheme) extension(index int) string {
	width := len(s.first)
	if s.first[0] != 'a' {
		return fmt.Sprintf("%0*d", width, index+int(s.first[width-1]-'0'))
	}
	if width == 2 && index >= 26*26 {
		return "z" + scheme{"aaa"}.extension(index-25*26)
	}
	letters := make([]byte, width)
	for i := width - 1; i >= 0; i, index = i-1, index/26 {
		letters[i] = 'a' + byte(index%26)
	}
	return string(letters)
}

// firstExtensions lists what the first part's extension could be, given a later
// one. It is empty for ordinary names, so that they cost no system call.
func firstExtensions(extension string) []string {
	width := len(extension)
	switch {
	case isDigits(extension):
		var firsts []string
		for ; width >= 2; width-- {
			zeros := strings.Repeat("0", width)
			firsts = append(firsts, zeros)
			if width >= 3 {
				firsts = append(firsts, zeros[1:]+"1")
			}
		}
		return firsts
	case !isLetters(extension), isEveryday(extension):
		return nil
	case width == 2, width == 4 && extension[0] == 'z':
		return []string{"aa"}
	case extension[0] == 'a' && (width == 3 || extension[1] == 'a'):
		return []string{strings.Repeat("a", width)}
	}
	return nil
}

// isEveryday lists extensions that fill whole trees. The earliest is also the
// name of a set's 171st part.
func isEveryday(extension string) bool {
	switch extension {
	case "go", "gz", "js", "md", "py", "rs", "ts":
		return true
	}
	return false
}
