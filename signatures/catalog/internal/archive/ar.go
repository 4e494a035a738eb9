package archive

import (
	"bytes"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// An archive has no end mark: it ends before the first thing that is no header.
var arFormat = format.Format{
	Info: format.Info{
		Name: "ar", Group: format.Archive, Description: "Unix archive or static library",
		MIME: "application/x-archive", Extensions: []string{"a", "ar", "lib", "rlib"},
	},
	Kinds: []format.Info{{
		Name: "deb", Group: format.Archive, Description: "Debian package",
		MIME: "application/vnd.debian.binary-package", Extensions: []string{"deb", "udeb", "ddeb", "ipk"},
	}},
	Magics: []format.Magic{{Hex: "21 3C 61 72 63 68 3E 0A [58] 60 0A"}},
	Check:  checkAr,
}

const (
	arMagic      = "!<arch>\n"
	arHeaderSize = 60
)

func checkAr(in *format.Input) format.Object {
	next, count, hasData := int64(len(arMagic)), 0, false
	for hops := 0; !in.Loops(hops, next); hops++ {
		header := in.Peek(next, arHeaderSize)
		if len(header) < arHeaderSize {
			// A whole name and the start of a date are a header that was cut off.
			if len(header) > 16 && plainName(header) && number(header[16:min(len(header), 28)], 10) >= 0 && header[15] == ' ' {
				in.Has(next + arHeaderSize)
			}
			break
		}
		size := number(header[48:58], 10)
		if string(header[58:]) != "`\n" || size < 0 || !plainName(header[:58]) {
			break
		}
		// The symbol table and the table of long names are no members.
		if header[0] != '/' || header[1] >= '0' && header[1] <= '9' {
			count++
		}
		hasData = hasData || bytes.HasPrefix(header, []byte("data.tar"))
		if next += arHeaderSize + size; size%2 == 1 && (in.Is(next, "\n") || in.Is(next, "\x00")) {
			next++
		}
	}
	if next == int64(len(arMagic)) {
		return format.Object{}
	}
	isDeb := in.Is(8, "debian-binary")
	object := in.Sized(next, members(count))
	if object.Status == format.Valid && (in.Short() || isDeb && !hasData) {
		in.Has(next + arHeaderSize)
		object = in.Broken(next, members(count))
	} else if object.Status == format.Truncated {
		// More members may have followed the one that is cut.
		object.Length = 0
	}
	if isDeb {
		object.Kind = "deb"
	}
	return object
}
