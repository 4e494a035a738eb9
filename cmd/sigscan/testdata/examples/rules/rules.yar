rule meeting { strings: $place = "harbour" nocase ascii wide condition: $place }
