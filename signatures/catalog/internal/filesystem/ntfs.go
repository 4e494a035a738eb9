package filesystem

import (
	"bytes"
	"fmt"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var ntfsFormat = format.Format{
	Info: format.Info{
		Name: "ntfs", Group: format.Filesystem, Description: "NTFS file system", MIME: header.Binary, Extensions: diskExtensions,
	},
	Kinds: []format.Info{{
		Name: "ntfs-boot", Group: format.Filesystem, Description: "NTFS boot sector with no volume after it, such as the backup",
		MIME: header.Binary, Extensions: diskExtensions,
	}},
	Magics: []format.Magic{{Offset: 3, Hex: "4E 54 46 53 20 20 20 20 00 (01|02|04|08|10) ?? 00 00 00 00 00"}},
	Volume: true,
	Check:  checkNTFS,
	// The backup boot sector follows the last sector that the volume counts.
	Part: func(in *format.Input) format.Part {
		h, _ := header.LE(in, 0, 48)
		return backupAt(in, header.Product(h.U64(40), h.U16(11)), 80)
	},
}

// backupAt links a header to the copy of its first n bytes at off, if there is one.
func backupAt(in *format.Input, off int64, n int) format.Part {
	if off > format.PartReach || !bytes.Equal(in.Peek(0, n), in.Peek(off, n)) {
		return format.Part{Found: true}
	}
	return format.Part{Found: true, Next: off}
}

func checkNTFS(in *format.Input) format.Object {
	h, ok := header.LE(in, 0, 80)
	unit, perCluster := h.U16(11), h.U8(13)
	if perCluster > 0xF0 {
		perCluster = 1 << (256 - perCluster)
	}
	cluster, size := unit*perCluster, header.Product(h.U64(40), unit)
	mft, mirror := header.Product(h.U64(48), cluster), header.Product(h.U64(56), cluster)
	if !ok || !header.PowerOfTwo(cluster, 256, 2<<20) || !header.Within(mft, 1, size-1) || mirror >= size {
		return format.Object{}
	}
	clusters := header.Size(cluster) + " clusters"
	switch {
	case in.Is(mft, "FILE"):
		return header.Sound(in, size+unit, ntfsLabel(in, mft), clusters)
	case in.Is(mirror, "FILE"):
		return header.Judge(in, size+unit, "no MFT", ntfsLabel(in, mirror), clusters)
	}
	return header.As("ntfs-boot", header.Sound(in, sector, header.Size(size+unit)+" volume", clusters))
}

// ntfsLabel reads the name attribute of $Volume, the fourth record.
func ntfsLabel(in *format.Input, mft int64) string {
	const volumeName = 0x60
	record := header.Header{Bytes: in.Peek(mft+3*int64(in.LE32(mft+28)), sector-2)}
	for at := record.U16(20); record.U32(at+4) != 0; at += record.U32(at + 4) {
		if record.U32(at) == volumeName {
			return record.Label16(at+record.U16(at+20), record.U32(at+16))
		}
	}
	return ""
}

var refsFormat = format.Format{
	Info: format.Info{
		Name: "refs", Group: format.Filesystem, Description: "Resilient File System", MIME: header.Binary, Extensions: diskExtensions,
	},
	Magics: []format.Magic{{Offset: 3, Hex: "52 65 46 53 00 00 00 00 [5] 46 53 52 53 00 02"}},
	Volume: true,
	Check:  checkReFS,
	Part: func(in *format.Input) format.Part {
		h, _ := header.LE(in, 0, 40)
		return backupAt(in, header.Product(h.U64(24)-1, h.U32(32)), 64)
	},
}

func checkReFS(in *format.Input) format.Object {
	const superblockCluster = 30
	h, ok := header.LE(in, 0, 64)
	unit := h.U32(32)
	if !ok || !header.PowerOfTwo(unit, sector, 4096) || !header.PowerOfTwo(h.U32(36), 1, 128) || h.U64(24) == 0 {
		return format.Object{}
	}
	version := fmt.Sprintf("version %d.%d", h.U8(40), h.U8(41))
	if h.U8(40) >= 3 && !in.Is(superblockCluster*unit*h.U32(36), "SUPB") {
		return header.Sound(in, sector, version, "boot sector alone")
	}
	return header.Sound(in, header.Product(h.U64(24), unit), version)
}
