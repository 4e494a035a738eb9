package secrets

import (
	"cmp"
	"strings"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var keytabFormat = format.Format{
	Info: format.Info{
		Name: "keytab", Group: format.Crypto, Description: "Kerberos key table", MIME: header.Binary,
		Extensions: []string{"keytab", ""},
	},
	// The version, then the first entry's size, count of names, and realm in capitals.
	Magics: []format.Magic{{Hex: "05 02 00 00 (00|01) ?? 00 (01|02|03) 00 ?? (3?|4?|5?|6?|7?)"}},
	Check:  checkKeytab,
}

// principal reads a realm and names, each after a length of width bytes.
func (c *cursor) principal(width int64) string {
	count := c.number(width, 8)
	realm, names := c.name(width), make([]string, count)
	for i := range names {
		names[i] = c.name(width)
	}
	c.failed = c.failed || count == 0
	return strings.Join(names, "/") + "@" + realm
}

func checkKeytab(in *format.Input) format.Object {
	const typeTimeAndVersion = 9
	end, keys := int64(2), 0
	var first string
	for {
		size := int64(int32(header.Header{Bytes: in.Peek(end, 4), Big: true}.Sum(0)))
		// A deleted entry leaves a hole of zeros, with its size negated.
		if header.Within(-size, 16, 4096) && in.Is(end+4, "\x00\x00\x00\x00") {
			end += 4 - size
			continue
		}
		if !header.Within(size, 16, 4096) {
			break
		}
		c := cursor{in: in, at: end + 4, big: true}
		name := c.principal(2)
		c.skip(typeTimeAndVersion)
		c.number(2, 0xFFFF) // cipher
		key := c.number(2, 64)
		if c.failed && in.Short() && keys > 0 {
			return in.Broken(end, first)
		}
		if c.failed || key < 8 || c.at+key > end+4+size {
			break
		}
		end, keys, first = end+4+size, keys+1, cmp.Or(first, name)
	}
	if keys == 0 {
		return format.Object{}
	}
	return header.Sound(in, end, first, format.Count(keys, "key"))
}

var ccacheFormat = format.Format{
	Info: format.Info{
		Name: "ccache", Group: format.Crypto, Description: "Kerberos credential cache", MIME: header.Binary,
		Extensions: []string{"ccache", ""},
	},
	// Version 4, with the clock offset as its one header field or with none.
	Magics: []format.Magic{{Hex: "05 04 00 0C 00 01 00 08"}, {Hex: "05 04 00 00 00 00 00 01 00 00 00 (01|02) 00 00 00 ?? (4?|5?)"}},
	Check:  checkCcache,
}

func checkCcache(in *format.Input) format.Object {
	const lastNameType, timesAndFlags = 16, 21
	c := cursor{in: in, at: 2, big: true}
	c.counted(2, 12)
	c.number(4, lastNameType)
	owner := c.principal(4)
	if c.failed {
		return format.Object{}
	}
	for tickets := 0; ; tickets++ {
		end := c.at
		c.number(4, lastNameType)
		if c.principal(4); c.failed {
			return header.Sound(in, end, owner, format.Count(tickets, "credential"))
		}
		c.skip(4)
		c.principal(4) // server
		c.skip(2)
		c.counted(4, 256) // session key
		c.skip(timesAndFlags)
		for range 2 { // addresses, then authorisation data
			for range c.number(4, 256) {
				c.skip(2)
				c.counted(4, 1<<20)
			}
		}
		c.counted(4, 1<<20)                // ticket
		if c.counted(4, 1<<20); c.failed { // second ticket
			return in.Broken(end, owner)
		}
	}
}
