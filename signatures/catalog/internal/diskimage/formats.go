// Package diskimage holds the containers that evidence and virtual disks come in.
package diskimage

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

// Formats returns the package's formats.
func Formats() []format.Format {
	return []format.Format{ewfFormat, qcowFormat, vmdkFormat, vhdFormat, vhdxFormat, vdiFormat, dmgFormat}
}

const sector = 512

func diskOf(size int64) string { return header.Size(size) + " disk" }

// eachEntry visits the count numbers of the table at off. It reports whether
// the table is all there and apart from other images with this magic.
func eachEntry(in *format.Input, off, count, width int64, big bool, magic string, visit func(index int64, entry uint64)) bool {
	var index int64
	// Pieces come in multiples of every width.
	return header.Body(in, off, count*width, magic, func(piece []byte) {
		table := header.Header{Bytes: piece, Big: big}
		for at := int64(0); at+width <= int64(len(piece)); at, index = at+width, index+1 {
			visit(index, table.Raw(at, width))
		}
	})
}
