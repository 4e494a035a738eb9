// Package archive holds the formats that bundle files.
package archive

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats returns the package's formats.
func Formats() []format.Format {
	return []format.Format{
		zipFormat,
		sevenZipFormat,
		rarFormat,
		cabFormat,
		tarFormat,
		cpioFormat,
		arFormat,
		rpmFormat,
		xarFormat,
		wimFormat,
		arjFormat,
		lhaFormat,
		zooFormat,
		stuffItFormat,
		gitPackFormat,
		warcFormat,
	}
}
