package executable

import (
	"fmt"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The JVM specification, chapter 4. Every constant, member and attribute is followed.
var classFormat = format.Format{
	Info: format.Info{
		Name: "class", Group: format.Executable, Description: "Java class",
		MIME: "application/java-vm", Extensions: []string{"class", "sig"},
	},
	Magics: []format.Magic{{Hex: "CA FE BA BE [2] 00 (2? | 3? | 4? | 5?)"}},
	Check:  checkClass,
}

const (
	classText  = 1
	className  = 7
	firstClass = 45
)

// skipConstant returns how many places in the pool the constant takes.
func skipConstant(c *cursor) int64 {
	switch c.u8() {
	case classText:
		c.skip(c.bigEndian(2))
	case className, 8, 16, 19, 20:
		c.skip(2)
	case 15:
		c.skip(3)
	case 3, 4, 9, 10, 11, 12, 17, 18:
		c.skip(4)
	case 5, 6:
		c.skip(8)
		return 2
	default:
		c.failed = true
	}
	return 1
}

func checkClass(in *format.Input) format.Object {
	const pool, convincingConstants = 10, 8
	version, constants := in.BE16(6), int64(in.BE16(8))
	if version < firstClass || constants < 3 {
		return format.Object{}
	}
	c := newCursor(in, pool)
	offsets := make([]int64, 1, 512)
	for int64(len(offsets)) < constants && !c.failed {
		if offsets = append(offsets, c.offset()); skipConstant(&c) == 2 {
			offsets = append(offsets, 0)
		}
	}
	if c.failed && len(offsets) <= convincingConstants {
		return format.Object{}
	}
	// constant returns the offset of a constant's body, which must have this tag.
	constant := func(index int64, tag byte) int64 {
		if c.require(index < int64(len(offsets))) && c.require(in.U8(offsets[index]) == tag) {
			return offsets[index] + 1
		}
		return 0
	}
	attributes := func() {
		c.each(c.bigEndian(2), func() {
			constant(c.bigEndian(2), classText)
			c.skip(c.bigEndian(4))
		})
	}

	c.skip(2) // access flags
	name := ""
	if at := constant(int64(in.BE16(constant(c.bigEndian(2), className))), classText); at > 0 {
		name = format.Label(in.Peek(at+2, int(in.BE16(at))))
	}
	c.skip(2) // superclass
	c.skip(2 * c.bigEndian(2))
	for range 2 { // fields, then methods
		c.each(c.bigEndian(2), func() {
			c.skip(2)
			constant(c.bigEndian(2), classText)
			c.skip(2)
			attributes()
		})
	}
	attributes()
	return c.verdict(in, 0, format.Join(name, javaRelease(version)))
}

func javaRelease(version uint16) string {
	if version < firstClass+4 {
		return fmt.Sprint("Java 1.", version-firstClass+1)
	}
	return fmt.Sprint("Java ", version-firstClass+1)
}
