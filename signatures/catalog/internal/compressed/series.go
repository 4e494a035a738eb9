package compressed

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// unbounded is the reach of a walk that ends when its format does.
const unbounded = 1 << 60

// A series is a format whose members, laid end to end, are one object.
type series struct {
	noun string
	// starts is a quick look for a member, and read the verdict on one. Its
	// Length and Fragment are offsets in the input.
	starts func(in *format.Input, at int64) bool
	read   func(in *format.Input, at int64) format.Object
}

func (s series) part(in *format.Input) format.Part {
	member := s.read(in, 0)
	if member.Length > 0 && s.starts(in, member.Length) {
		return format.Part{Found: true, Next: member.Length}
	}
	return format.Part{Found: member.Status != format.None, Whole: member}
}

func (s series) check(in *format.Input) format.Object {
	whole, members := s.read(in, 0), 1
	for whole.Length > 0 && s.starts(in, whole.Length) {
		member := s.read(in, whole.Length)
		if member.Status == format.None {
			break
		}
		// The first member's name and size are not those of the whole.
		if whole.Status == format.Valid {
			whole.Detail = ""
		}
		if members++; member.Status != format.Valid {
			whole.Status, whole.Detail = member.Status, member.Detail
		}
		whole.Length, whole.Fragment = member.Length, member.Fragment
	}
	if members > 1 {
		whole.Detail = format.Join(format.Count(members, s.noun), whole.Detail)
	}
	return whole
}

func opensWith(magic string) func(*format.Input, int64) bool {
	return func(in *format.Input, at int64) bool { return in.Is(at, magic) }
}

func unpacksTo(size int64) string { return "unpacks to " + format.Count(size, "byte") }
