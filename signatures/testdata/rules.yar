import "pe"

/* A comment that mentions rule ghost { strings: $a = "ghost" } */
global rule first : one two
{
    meta:
        note = "a } brace, a \"quote\" and // no comment"
        score = -5
        final = true
    strings:
        $text = "café\t\"\\\x21" // a comment
        $hex = { 4D 5A [2-4] /* } */ (01 | 02 ?3) // }
                 ~00 }
        $both = "Cmd" wide ascii nocase fullword
    condition:
        pe.dll_name matches /}"/ or pe.rule == "}" or #text > 1 or any of them
}

rule second { strings: $ = "one" $ = "Hi" xor(1-0x2) condition: all of them }
