// Package document holds the formats of documents, help files and fonts.
package document

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats returns the package's formats.
func Formats() []format.Format {
	return []format.Format{
		pdfFormat,
		ole2Format,
		rtfFormat,
		postScriptFormat,
		djvuFormat,
		dviFormat,
		oneNoteFormat,
		mobiFormat,
		tnefFormat,
		chmFormat,
		winHelpFormat,
		sfntFormat,
		woffFormat,
		woff2Format,
		gettextFormat,
	}
}
