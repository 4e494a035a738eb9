package executable

import "github.com/sigscan/sigscan/signatures/catalog/internal/formattest"

// Debian has no encoder of these formats, so they are built from their specifications.

func dosStub() []byte { return formattest.Pack(le, "MZ", make([]byte, 58), uint32(64)) }

// buildNE has one segment at 256, with a relocation, and one resource at 320.
func buildNE() []byte {
	header := make([]byte, 64)
	copy(header, "NE")
	for offset, value := range map[int]uint16{0x04: 106, 0x06: 1, 0x1C: 1, 0x22: 64, 0x24: 72, 0x26: 96, 0x32: 4, 0x36: 2} {
		le.PutUint16(header[offset:], value)
	}
	b := formattest.Pack(le, dosStub(), header, []uint16{16, 32, 0x100, 32}, []uint16{4, 0x8008, 1, 0, 0, 20, 5, 0, 0x8001, 0, 0, 0}, "\x04DEMO")
	b = append(b, make([]byte, 400-len(b))...)
	b[256+32] = 1
	return b
}

func buildLinear(mark string) []byte {
	b := append(dosStub(), make([]byte, 4096+548)...)
	copy(b[64:], mark)
	fields := map[int]uint32{0x14: 2, 0x28: 4096, 0x2C: 100, 0x80: 512}
	if mark == "LX" {
		fields[0x2C], fields[0x48] = 0, 0xC4
		fields[0xC8], fields[0xCC], fields[0xD0] = 4096, 4096, 100
	}
	for offset, value := range fields {
		le.PutUint32(b[64+offset:], value)
	}
	return b
}

// terse replaces a PE image's headers, as UEFI's build tools do.
func terse(pe []byte) []byte {
	at := le.Uint32(pe[60:])
	stripped := uint16(at) + 24 + le.Uint16(pe[at+20:])
	return formattest.Pack(le, "VZ", pe[at+4:at+7], uint8(11), stripped, pe[at+40:at+56], make([]byte, 16), pe[stripped:])
}

func vdex(dex []byte) []byte {
	size := uint32(len(dex))
	return formattest.Pack(le, "vdex027\x00", []uint32{4, 0, 60, 4, 1, 64, size, 2, 64 + size, 8, 3, 72 + size, 0}, dex[8:12], dex, make([]byte, 8))
}

func signedModule(elf []byte) []byte {
	return formattest.Pack(be, elf, "\x30\x82", uint16(300), make([]byte, 300), "\x00\x00\x02\x00\x00\x00\x00\x00", uint32(304),
		"~Module signature appended~\n")
}
