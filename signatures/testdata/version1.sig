# Every feature of version 1. Later releases must go on reading this file.
sigscan 1

FF D8 FF E0
mz = 4D 5A ?? 00   # a comment, with = in it
riff = 52 49 46 46 /* size; any */ [4] (57 41 56 45 | 41 56 49 20) // a=b
"#1 = \"first\"" = 0x7F,0x45,0x4C,0x46
a=b = CA FE BA BE

"BEGIN PGP"
café = "café; #1\x21\t"
shell = "cmd"; ignore-case; encoding utf-8, utf-16le

boot = 55 AA; offset 510
near = 25 50 44 46; offset 0..1KiB
tag = "TAG"; offset EOF-128
tail = 50 4B 05 06; offset = -0x100..-22
record = "FILE0"; align 2s
sector = 55 AA; align 512+510

gif = "GIF89a"; footer 00 3B; max-size 5M; extension gif
pdf = "%PDF"; footer "%%EOF"; cut last; min-size 64; max-size 1MiB
mail = "From "; footer "From "; cut before; max-size 4096; extension .eml
hive = "regf"; max-size 4K
