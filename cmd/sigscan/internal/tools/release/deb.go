package main

import (
	"bytes"
	"crypto/md5"
	"fmt"
	"strings"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/manual"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
)

const control = `Package: sigscan
Version: %s
Architecture: amd64
Maintainer: Sigscan maintainers <maintainers@users.noreply.sigscan.example>
Installed-Size: %d
Section: utils
Priority: optional
Description: %s
 sigscan searches files, devices and disk images for hex signatures, text and
 YARA strings, recognises and carves file formats, and names the partition and
 file that each hit lies in.
`

// debianPackage writes the format itself, so that building needs only Go.
func (r release) debianPackage() []byte {
	const share = "./usr/share/"
	files := append(documents(share+"doc/sigscan/"),
		file{"./usr/bin/sigscan", r.program("linux", "amd64"), true}, slurmScript("./usr/bin/"),
		file{name: share + "doc/sigscan/copyright", data: notices("linux", "amd64")},
		file{name: share + "man/man1/sigscan.1.gz", data: compress(r.manualPage())},
		file{name: share + "bash-completion/completions/sigscan", data: []byte(manual.Bash())},
		file{name: share + "zsh/vendor-completions/_sigscan", data: []byte(manual.Zsh())},
		file{name: share + "fish/vendor_completions.d/sigscan.fish", data: []byte(manual.Fish())},
	)
	var sums bytes.Buffer
	kibibytes := 0
	for _, f := range files {
		fmt.Fprintf(&sums, "%x  %s\n", md5.Sum(f.data), strings.TrimPrefix(f.name, "./"))
		kibibytes += (len(f.data) + 1023) / 1024
	}
	description := []file{
		{name: "./control", data: fmt.Appendf(nil, control, r.version, kibibytes, options.Purpose)},
		{name: "./md5sums", data: sums.Bytes()},
	}
	archive := bytes.NewBufferString("!<arch>\n")
	for _, member := range []file{
		{name: "debian-binary", data: []byte("2.0\n")},
		{name: "control.tar.gz", data: compress(r.tar(description))},
		{name: "data.tar.gz", data: compress(r.tar(files))},
	} {
		fmt.Fprintf(archive, "%-16s%-12d%-6d%-6d%-8s%-10d`\n", member.name, r.time.Unix(), 0, 0, "100644", len(member.data))
		archive.Write(member.data)
		if len(member.data)%2 == 1 {
			archive.WriteByte('\n')
		}
	}
	return archive.Bytes()
}
