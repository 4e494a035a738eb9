package secrets

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var puttyFormat = format.Format{
	Info: format.Info{
		Name: "putty-key", Group: format.Crypto, Description: "PuTTY private key", MIME: "application/x-putty-private-key",
		Extensions: []string{"ppk"},
	},
	Magics: []format.Magic{{Hex: "50 75 54 54 59 2D 55 73 65 72 2D 4B 65 79 2D 46 69 6C 65 2D 3? 3A 20"}},
	Check:  checkPuTTY,
}

// readLine returns the printable line at off without its end, and where the next starts.
func readLine(in *format.Input, off int64) (line []byte, next int64, ok bool) {
	const longestLine = 1024
	end := in.Index(off, longestLine, "\n")
	if end < 0 {
		return nil, off, false
	}
	line = bytes.TrimSuffix(in.Peek(off, int(end-off)), []byte("\r"))
	return line, end + 1, !slices.ContainsFunc(line, func(b byte) bool { return b < ' ' })
}

func checkPuTTY(in *format.Input) format.Object {
	const mostLines = 512
	first, at, _ := readLine(in, 0)
	second, at, ok := readLine(in, at)
	_, algorithm, _ := bytes.Cut(first, []byte(": "))
	cipher, found := bytes.CutPrefix(second, []byte("Encryption: "))
	if !ok || !found {
		return format.Object{}
	}
	detail := format.Join(format.Label(algorithm), header.If(string(cipher) != "none", "encrypted"))
	for range mostLines {
		line, next, ok := readLine(in, at)
		if !ok || bytes.Contains(line, []byte("PuTTY-User-Key-File-")) && !bytes.HasPrefix(line, []byte("Comment")) {
			break
		}
		if at = next; bytes.HasPrefix(line, []byte("Private-MAC: ")) || bytes.HasPrefix(line, []byte("Private-Hash: ")) {
			return header.Sound(in, at, detail)
		}
	}
	return in.Broken(at, detail)
}

var ageFormat = format.Format{
	Info: format.Info{
		Name: "age", Group: format.Crypto, Description: "age encrypted file", MIME: header.Binary, Extensions: []string{"age"},
	},
	Magics: []format.Magic{{Hex: "61 67 65 2D 65 6E 63 72 79 70 74 69 6F 6E 2E 6F 72 67 2F 76 31 0A 2D 3E 20"}},
	Check:  checkAge,
}

// checkAge gives no length: nothing outside the encryption marks the end.
func checkAge(in *format.Input) format.Object {
	const macLine = len("--- ") + 43
	var recipients int
	var kind string
	for at := int64(len("age-encryption.org/v1\n")); ; {
		line, next, ok := readLine(in, at)
		stanza, isStanza := bytes.CutPrefix(line, []byte("-> "))
		switch {
		case len(line) == macLine && bytes.HasPrefix(line, []byte("--- ")):
			return header.Sound(in, 0, kind, format.Count(recipients, "recipient"))
		case !ok || bytes.Contains(line, []byte("age-encryption.org")) || len(line) == 0 && in.Is(next, "\n"):
			if recipients == 0 || at < 100 {
				return format.Object{}
			}
			return in.Broken(at, kind)
		case isStanza:
			name, _, _ := bytes.Cut(stanza, []byte(" "))
			recipients, kind = recipients+1, cmp.Or(kind, format.Label(name))
		}
		at = next
	}
}
