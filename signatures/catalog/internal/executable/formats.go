// Package executable holds the formats of programs, libraries and bytecode.
package executable

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats lists them.
var Formats = []format.Format{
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
