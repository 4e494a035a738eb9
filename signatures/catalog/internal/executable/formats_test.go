package executable

import (
	"slices"
	"testing"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/formattest"
)

func fixtures(t testing.TB) []formattest.Fixture {
	read := func(file string) []byte { return formattest.Fixture{File: file}.Bytes(t) }
	return []formattest.Fixture{
		{File: "x86-64.o", Want: "elf", Detail: "x86-64, 64-bit, object"},
		{File: "x86-64.elf", Want: "elf", Detail: "x86-64, 64-bit, executable"},
		{File: "sectionless.elf", Want: "elf", Detail: "x86-64, 64-bit, executable"},
		{File: "mips.so", Want: "elf", Detail: "MIPS, 32-bit, big-endian, shared library"},
		{Name: "module", Data: signedModule(read("x86-64.o")), Want: "elf", Detail: "x86-64, 64-bit, object, signed", CutUnseen: true},
		{File: "plain.exe", Want: "pe", Detail: "x86-64, executable"},
		{File: "symbols.efi", Want: "pe", Detail: "x86-64, UEFI", CutUnseen: true},
		{File: "narrow.dll", Want: "pe", Detail: "x86, DLL"},
		{File: "signed.exe", Want: "pe", Detail: "x86-64, executable, signed"},
		{Data: terse(read("plain.exe")), Want: "te", Detail: "x86-64"},
		{Data: buildNE(), Want: "ne", Detail: "DEMO"},
		{Data: buildLinear("LE"), Want: "le", Detail: "LE, 2 pages"},
		{Data: buildLinear("LX"), Want: "le", Detail: "LX, 2 pages"},
		{File: "arm64.o", Want: "macho", Detail: "ARM64, object"},
		{File: "i386.o", Want: "macho", Detail: "x86, object"},
		{Gzipped: "arm64.macho.gz", Want: "macho", Detail: "ARM64, executable"},
		{File: "universal.o", Want: "macho", Detail: "universal: x86 ARM64", Nested: []string{"macho", "macho"}},
		{File: "classes.dex", Want: "dex", Detail: "version 035, 1 class"},
		{Data: vdex(read("classes.dex")), Want: "vdex", Detail: "1 DEX file", Nested: []string{"dex"}},
		{File: "AndroidManifest.xml", Want: "axml", Detail: "11 strings"},
		{File: "resources.arsc", Want: "arsc", Detail: "1 string"},
		{File: "Main.class", Want: "class", Detail: "Main, Java 11"},
		{File: "plain.wasm", Want: "wasm", Detail: "1 function"},
		{File: "names.wasm", Want: "wasm", Detail: "1 function"},
		{File: "2.7.pyc", Want: "pyc", Detail: "Python 2.7"},
		{File: "3.6.pyc", Want: "pyc", Detail: "Python 3.6"},
		{File: "3.7.pyc", Want: "pyc", Detail: "Python 3.7"},
		{File: "3.9.pyc", Want: "pyc", Detail: "Python 3.9"},
		{File: "3.13.pyc", Want: "pyc", Detail: "Python 3.13"},
		{File: "5.1.luac", Want: "luac", Detail: "Lua 5.1"},
		{File: "5.2.luac", Want: "luac", Detail: "Lua 5.2"},
		{File: "5.3.luac", Want: "luac", Detail: "Lua 5.3"},
		{File: "5.4.luac", Want: "luac", Detail: "Lua 5.4"},
		{File: "main.bc", Want: "llvm-bitcode"},
		{File: "main.beam", Want: "beam", Detail: "main"},
		{Gzipped: "plain.pdb.gz", Want: "pdb", Detail: "7 streams"},
	}
}

func TestFormats(t *testing.T) { formattest.Run(t, Formats(), fixtures(t)) }
func FuzzFormats(f *testing.F) { formattest.Fuzz(f, Formats(), fixtures(f)) }

func TestOverwrittenEndShowsAsDamage(t *testing.T) {
	for _, file := range []string{"x86-64.elf", "signed.exe", "classes.dex", "resources.arsc", "main.beam"} {
		b := formattest.Fixture{File: file}.Bytes(t)
		copy(b[len(b)/5*2:], formattest.Noise(1, len(b)))
		if file == "resources.arsc" {
			clear(b[48:])
		}
		hits := formattest.Scan(t, Formats(), b)
		if len(hits) != 1 || hits[0].Status != format.Damaged || hits[0].Length != int64(len(b)) {
			t.Errorf("%s: got %v, want it damaged, of %d bytes", file, hits, len(b))
		}
	}
}

func TestHeaderTemplateIsNoHit(t *testing.T) {
	template := formattest.Fixture{File: "x86-64.o"}.Bytes(t)[:64]
	le.PutUint64(template[40:], 64)
	le.PutUint16(template[60:], 5)
	if hits := formattest.Scan(t, Formats(), slices.Concat(template, make([]byte, 999))); len(hits) > 0 {
		t.Errorf("got %v", hits)
	}
}
