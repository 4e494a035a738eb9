// Each string here is on the NTFS disk of forensics-samples.

rule text : sample
{
    meta:
        purpose = "every modifier"
    strings:
        $plain = "endstream"
        $escapes = "\x89PNG\r\n"
        $nocase = "jfif" nocase
        $wide = "debian" wide
        $both = "debian" wide ascii nocase
        $word = "stream" fullword
        $wideword = "debian" wide fullword
        $private = "endobj" private
    condition:
        any of them
}

rule encoded
{
    strings:
        $xor = "endstream" xor
        $range = "DOERUSD@L" xor(0x20-0x2f)
        $widexor = "debian" xor wide ascii
        $wordxor = "stream" xor(0-3) fullword
        // These bytes read "endstrea" and "MFTMir" in base64.
        $base64 = "\x7a\x77\x6c\xb6\xb7\x9a" base64
        $base64wide = "\x30\x54\xcc\x8a\xba" base64wide
    condition:
        any of them
}

rule hex
{
    strings:
        $nibbles = { FF D8 FF E? ?? ?? 4A 46 }
        $jump = { 46 49 4C 45 30 00 [40-80] 10 00 00 00 }
        $open = { 25 50 44 46 2D [-] 65 6E 64 6F 62 6A }
        $choice = { 52 49 46 46 [4] (57 41 56 45 | 41 56 (49 | 58) 20) }
    condition:
        any of them
}

rule anonymous { strings: $ = "OggS" condition: any of them }

private rule hidden { strings: $a = "ftyp" condition: $a }
