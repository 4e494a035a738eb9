package header

import (
	"bytes"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// BadChecksum is the commonest fault.
const BadChecksum = "bad checksum"

// Binary is the MIME type of a format that has none of its own.
const Binary = "application/octet-stream"

// Sound is the verdict on an object with no fault. A length of 0 is unknown.
func Sound(in *format.Input, length int64, facts ...string) format.Object {
	return in.Sized(length, format.Join(facts...))
}

// Judge is Sound when fault is empty. Otherwise the object is damaged and the
// fault ends its detail, unless the end of the data explains the fault.
func Judge(in *format.Input, length int64, fault string, facts ...string) format.Object {
	ranOut := in.Short()
	object := Sound(in, length, facts...)
	switch {
	case fault == "" || object.Status == format.Truncated:
	case ranOut && length == 0:
		object.Status, object.Fragment = format.Truncated, in.Available(in.Usage().Reach)
	default:
		object.Status, object.Fragment = format.Damaged, length
		object.Detail = format.Join(object.Detail, fault)
	}
	return object
}

// As gives a verdict the name of one of its format's kinds.
func As(kind string, object format.Object) format.Object {
	object.Kind = kind
	return object
}

// Repeats reports whether the object's first n bytes also lie distance bytes
// before it, which marks it as a backup copy.
func Repeats(in *format.Input, distance int64, n int) bool {
	earlier := in.Peek(-distance, n)
	return distance > 0 && len(earlier) == n && bytes.Equal(earlier, in.Peek(0, n))
}

// Padded takes in the zeros up to a multiple of unit, where they are all there.
func Padded(in *format.Input, used, unit int64) int64 {
	end := RoundUp(used, unit)
	if padding := (Header{Bytes: in.Peek(used, int(end-used))}); int64(len(padding.Bytes)) == end-used && padding.Zero(0, end-used) {
		return end
	}
	return used
}
