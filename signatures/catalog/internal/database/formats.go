// Package database holds the catalog's databases and their logs.
package database

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats returns the package's formats.
func Formats() []format.Format {
	return []format.Format{
		sqliteFormat, walFormat, journalFormat, berkeleyFormat, gdbmFormat, lmdbFormat, tdbFormat,
		accessFormat, eseFormat, pstFormat, hdf5Format, redisFormat,
	}
}
