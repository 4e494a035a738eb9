// Package executable holds the formats of programs, libraries and bytecode.
package executable

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats returns the package's formats.
func Formats() []format.Format {
	return []format.Format{
		elfFormat,
		peFormat,
		neFormat,
		linearFormat,
		terseFormat,
		machOFormat,
		dexFormat,
		vdexFormat,
		androidXMLFormat,
		androidResourcesFormat,
		classFormat,
		wasmFormat,
		pycFormat,
		luaFormat,
		bitcodeFormat,
		beamFormat,
		pdbFormat,
	}
}
