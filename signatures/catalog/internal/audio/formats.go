// Package audio holds the formats of recorded sound and music.
package audio

import "github.com/sigscan/sigscan/signatures/catalog/internal/format"

// Formats returns the package's formats.
func Formats() []format.Format {
	return []format.Format{
		wavFormat, mp3Format, flacFormat, oggFormat, aiffFormat, auFormat, cafFormat,
		midiFormat, aacFormat, ac3Format, amrFormat, wavPackFormat, vocFormat,
	}
}

// highestRate is above the sample rate of any recording, radio captures included.
const highestRate = 1 << 27
