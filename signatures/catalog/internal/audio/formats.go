// Package audio holds the formats of recorded sound and music.
package audio

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats are the package's formats.
var Formats = []format.Format{
	wavFormat, mp3Format, flacFormat, oggFormat, aiffFormat, auFormat, cafFormat,
	midiFormat, aacFormat, ac3Format, amrFormat, wavPackFormat, vocFormat,
}

// highestRate is above the sample rate of any recording, radio captures included.
const highestRate = 1 << 27
