// Package network holds the catalog's packet captures and other network files.
package network

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats returns the package's formats.
func Formats() []format.Format {
	return []format.Format{pcapFormat, pcapngFormat, snoopFormat, btsnoopFormat, netmonFormat, torrentFormat}
}
