// Package database holds the catalog's databases and their logs.
package database

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats lists the package's formats.
var Formats = []format.Format{
	sqliteFormat, walFormat, journalFormat, berkeleyFormat, gdbmFormat, lmdbFormat, tdbFormat,
	accessFormat, eseFormat, pstFormat, hdf5Format, redisFormat,
}
