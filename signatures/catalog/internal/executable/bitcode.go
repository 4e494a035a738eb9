package executable

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// The top-level blocks give their lengths, and the file ends before the first thing that is not one.
var bitcodeFormat = format.Format{
	Info: format.Info{
		Name: "llvm-bitcode", Group: format.Executable, Description: "LLVM bitcode",
		MIME: "application/x-llvm-bitcode", Extensions: []string{"bc", "o"},
	},
	Magics: []format.Magic{{Hex: "42 43 C0 DE (35 14 | 21 0C) 00 00"}},
	Check:  checkBitcode,
}

func checkBitcode(in *format.Input) format.Object {
	const enterBlock, module, lastBlock = 1, 8, 26
	next, hasModule := int64(4), false
	for {
		header := in.Peek(next, 8)
		if len(header) < 8 || next > 4 && in.Is(next-4, "BC\xc0\xde") {
			break
		}
		word, size := le.Uint32(header), 4*int64(le.Uint32(header[4:]))
		id := word >> 2 & 0xFF
		if word&3 != enterBlock || id < module || id > lastBlock || word>>13 != 0 || size == 0 {
			break
		}
		next, hasModule = next+8+size, hasModule || id == module
	}
	switch {
	case !hasModule:
		return format.Object{}
	case !in.Has(next):
		return in.Broken(next, "")
	}
	return in.Sized(next, "")
}
