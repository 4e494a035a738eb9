package catalog

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/archive"
	"github.com/sigscan/sigscan/signatures/catalog/internal/audio"
	"github.com/sigscan/sigscan/signatures/catalog/internal/compressed"
	"github.com/sigscan/sigscan/signatures/catalog/internal/database"
	"github.com/sigscan/sigscan/signatures/catalog/internal/diskimage"
	"github.com/sigscan/sigscan/signatures/catalog/internal/document"
	"github.com/sigscan/sigscan/signatures/catalog/internal/executable"
	"github.com/sigscan/sigscan/signatures/catalog/internal/filesystem"
	"github.com/sigscan/sigscan/signatures/catalog/internal/firmware"
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/image"
	"github.com/sigscan/sigscan/signatures/catalog/internal/network"
	"github.com/sigscan/sigscan/signatures/catalog/internal/secrets"
	"github.com/sigscan/sigscan/signatures/catalog/internal/system"
	"github.com/sigscan/sigscan/signatures/catalog/internal/video"
)

// families returns every format, in the order that hits at one offset have.
// The lists are functions, since variables would be copied at every start-up.
func families() (all []*format.Format) {
	for _, group := range [][]format.Format{
		archive.Formats(),
		audio.Formats(),
		compressed.Formats(),
		database.Formats(),
		diskimage.Formats(),
		document.Formats(),
		executable.Formats(),
		filesystem.Formats(),
		firmware.Formats(),
		image.Formats(),
		network.Formats(),
		secrets.Formats(),
		system.Formats(),
		video.Formats(),
	} {
		for i := range group {
			all = append(all, &group[i])
		}
	}
	return all
}
