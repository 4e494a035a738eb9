// Package network holds the catalog's packet captures and other network files.
package network

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats lists the package's formats.
var Formats = []format.Format{pcapFormat, pcapngFormat, snoopFormat, btsnoopFormat, netmonFormat, torrentFormat}
