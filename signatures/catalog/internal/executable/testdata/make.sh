#!/bin/sh
# Makes the fixtures. Needs llvm-14, lld-14, osslsigncode, openssl, libsmali-java,
# aapt, android-framework-res, default-jdk-headless, wabt, erlang-base, lua5.1 to
# lua5.4, and each Python that is named below.
set -eu
cd "$(dirname "$0")"
out=$PWD
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
cd "$scratch"
PATH=/usr/lib/llvm-14/bin:$PATH
mkdir made

echo '@answer = global i32 42 define i32 @main() { %a = load i32, i32* @answer ret i32 %a }' >main.ll
compile() { llc -filetype=obj -relocation-model=pic -mtriple="$1" -o "$2" main.ll; }
llvm-as -o made/main.bc main.ll

compile x86_64-linux made/x86-64.o
ld.lld -n -e main -o made/x86-64.elf made/x86-64.o
llvm-objcopy --strip-sections made/x86-64.elf made/sectionless.elf
compile mips-linux mips.o
ld.lld -shared -z max-page-size=16 -o made/mips.so mips.o

compile x86_64-windows main.obj
lld-link /entry:main /subsystem:console /timestamp:0 /out:made/plain.exe main.obj
lld-link /entry:main /subsystem:efi_application /timestamp:0 /debug:symtab /out:made/symbols.efi main.obj
compile i686-windows narrow.obj
lld-link /dll /noentry /safeseh:no /debug /pdbaltpath:narrow.pdb /pdbsourcepath:/src /out:narrow.dll narrow.obj
cp narrow.dll made
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=example -keyout key.pem -out certificate.pem
osslsigncode sign -certs certificate.pem -key key.pem -in made/plain.exe -out made/signed.exe
printf 'PdbStream:\n  Age: 1\nMSF:\n  SuperBlock:\n    BlockSize: 512\n' >symbols.yaml
llvm-pdbutil yaml2pdb -pdb=made/plain.pdb symbols.yaml
gzip -n made/plain.pdb

compile arm64-apple-macos11 made/arm64.o
compile i386-apple-macos10.6 made/i386.o
ld64.lld -arch arm64 -platform_version macos 11 11 -o made/arm64.macho made/arm64.o
gzip -n made/arm64.macho
llvm-lipo -create -segalign arm64 10 -segalign i386 10 made/arm64.o made/i386.o -output made/universal.o

printf '.class public LMain;\n.super Ljava/lang/Object;\n' >Main.smali
smali assemble -o made/classes.dex Main.smali
mkdir -p res/values
echo '<resources><string name="name">Example</string></resources>' >res/values/strings.xml
echo '<manifest package="org.example"><application/></manifest>' >AndroidManifest.xml
aapt package -M AndroidManifest.xml -S res -I /usr/share/android-framework-res/framework-res.apk -F example.apk
(cd made && jar xf ../example.apk)

echo 'class Main { static long big = 1L << 40; Runnable r = () -> System.out.println("hello"); }' >Main.java
javac --release 11 -d made Main.java
echo '(module (memory 1) (data (i32.const 0) "hello") (func $answer (export "answer") (result i32) i32.const 42))' >main.wat
wat2wasm -o made/plain.wasm main.wat
wat2wasm --debug-names -o made/names.wasm main.wat
echo '-module(main). -export([answer/0]). answer() -> 42.' >main.erl
erlc +deterministic -o made main.erl

echo 'local n = 1 function add(x) return x + n + 2.5, "text", x == true, x == 1e3, 123456789 end' >main.lua
for version in 5.1 5.2 5.3 5.4; do luac$version -o made/$version.luac main.lua; done
echo 'def add(x, y=(1, 2.5, 3j, None)): return x + 10 ** 30 if x in {"a", u"\xe9"} else b"bytes"' >main.py
for version in 2.7 3.6 3.7 3.9 3.13; do
	python$version -c "import py_compile; py_compile.compile('main.py', 'made/$version.pyc')"
done
cp made/* "$out"
