// Package filesystem holds the catalog's partition tables, volume managers and
// file systems.
package filesystem

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats returns the package's formats.
func Formats() []format.Format {
	return []format.Format{
		mbrFormat, gptFormat, apmFormat, lvmFormat, raidFormat,
		ntfsFormat, refsFormat, fatFormat, exfatFormat, hfsPlusFormat, hfsFormat, apfsFormat,
		extFormat, xfsFormat, btrfsFormat, f2fsFormat, nilfsFormat, reiserFormat, jfsFormat,
		isoFormat, udfFormat, squashFormat, cramFormat, romFormat, erofsFormat,
		jffs2Format, ubiFormat, ubifsFormat,
	}
}

const sector = 512

// diskExtensions has the empty one because devices and their copies go by any name.
var diskExtensions = []string{"img", ""}
