// Package compressed holds the formats of compressed streams.
package compressed

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats lists them.
var Formats = []format.Format{
	gzipFormat,
	bzip2Format,
	xzFormat,
	zstdFormat,
	lz4Format,
	lzipFormat,
	lzopFormat,
	lzmaFormat,
	compressFormat,
	snappyFormat,
	lzfseFormat,
	szddFormat,
}
