package executable

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// One IFF form, whose chunks must fill it. The first atom is the module's name.
var beamFormat = format.Format{
	Info: format.Info{
		Name: "beam", Group: format.Executable, Description: "Erlang or Elixir bytecode",
		MIME: "application/x-erlang-binary", Extensions: []string{"beam"},
	},
	Magics: []format.Magic{{Hex: "46 4F 52 31 [4] 42 45 41 4D 41 74"}},
	Check:  checkBeam,
}

func checkBeam(in *format.Input) format.Object {
	length, name := 8+int64(in.BE32(4)), ""
	if 20+int64(in.BE32(16)) > length {
		return format.Object{}
	}
	// A negative count marks the newer table, whose lengths are coded.
	if int32(in.BE32(20)) > 0 {
		name = format.Label(in.Peek(25, int(in.U8(24))))
	}
	for at := int64(12); at < length; {
		letter, size := in.U8(at), int64(in.BE32(at+4))
		if letter < 'A' || letter > 'Z' || in.Is(at, "FOR1") || at+8+size > length {
			return in.Flawed(length, name, "broken chunk")
		}
		at += 8 + (size+3)&^3
	}
	return in.Sized(length, name)
}
