sigscan 1

53 41 4D 50 4C 45                # named after itself
secret = "PASSWORD"; ignore-case; encoding utf-8, utf-16le
boot   = 55 AA; align 512+510; offset 0..1K
note   = "Meet at"; footer "fish."; cut first; min-size 8; max-size 1KiB; extension txt
"#1; a name in quotes" = 50 4B (01 02 | 05 06) [0-2] ~FF; offset EOF-205000..EOF-204000
