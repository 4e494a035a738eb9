// Package archive holds the formats that bundle files.
package archive

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats lists them.
var Formats = []format.Format{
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
