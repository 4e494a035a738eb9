// Package system holds the files that operating systems keep about themselves:
// settings, logs, traces of use and memory dumps.
package system

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats returns the package's formats.
func Formats() []format.Format {
	return []format.Format{
		registryFormat, evtxFormat, evtFormat, lnkFormat, prefetchFormat, recycleFormat, thumbcacheFormat,
		mftFormat, indexFormat, logFileFormat, minidumpFormat, crashDumpFormat, hibernationFormat,
		plistFormat, dsStoreFormat, appleDoubleFormat, journalFormat, limeFormat, swapFormat, tzifFormat,
	}
}
