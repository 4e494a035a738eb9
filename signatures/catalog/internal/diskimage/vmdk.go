package diskimage

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var vmdkFormat = format.Format{
	Info: format.Info{
		Name: "vmdk", Group: format.Filesystem, Description: "VMware sparse disk", MIME: "application/x-vmdk-disk",
		Extensions: []string{"vmdk"},
	},
	Magics: []format.Magic{{Hex: "4B 44 4D 56 (01|02|03) 00 00 00 [36] 00 02 00 00"}},
	Volume: true,
	Check:  checkVMDK,
}

const (
	vmdkMagic      = "KDMV"
	grainsPerTable = 512
	// A marker is a sector number, a size, and either a grain's data or a type.
	markerSize   = 12
	footerMarker = 3
)

func checkVMDK(in *format.Input) format.Object {
	const compressed = 1 << 16
	h, ok := header.LE(in, 0, 80)
	capacity, grain, end := h.U64(12), h.U64(20), header.Product(h.U64(64), sector)
	isFooter := in.Is(-sector, "\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x03\x00\x00\x00")
	if !ok || isFooter || !header.PowerOfTwo(grain, 1, 1<<16) || !header.Within(capacity, 1, 1<<40) || end == 0 {
		return format.Object{}
	}
	detail := format.Join(diskOf(capacity*sector), header.If(h.U32(8)&compressed != 0, "compressed"))
	if directoryIsLast := h.U64(56) == header.Huge; directoryIsLast {
		return walkVMDKStream(in, end, detail)
	}
	var lastGrain, previous int64
	sound, tables := true, header.RoundUp(capacity, grain*grainsPerTable)/(grain*grainsPerTable)
	whole := eachEntry(in, header.Product(h.U64(56), sector), tables, 4, false, vmdkMagic, func(_ int64, entry uint64) {
		table := int64(entry) * sector
		if table == 0 || !sound {
			return
		}
		end = max(end, table+4*grainsPerTable)
		sound = table != previous && eachEntry(in, table, grainsPerTable, 4, false, vmdkMagic, func(_ int64, entry uint64) {
			lastGrain = max(lastGrain, int64(entry))
		})
		previous = table
	})
	switch {
	case !whole || !sound:
		return in.Broken(end, detail)
	case lastGrain <= 1: // 1 stands for a grain of zeros
	case h.U32(8)&compressed != 0:
		end = max(end, lastGrain*sector+header.RoundUp(markerSize+int64(in.LE32(lastGrain*sector+8)), sector))
		// A sector of zeros ends the stream, and QEMU pads the last grain to its full size.
		end = max(header.Padded(in, end, (lastGrain+grain)*sector), header.Padded(in, end+1, sector)&^(sector-1))
	default:
		end = max(end, (lastGrain+grain)*sector)
	}
	return header.Sound(in, end, detail)
}

func walkVMDKStream(in *format.Input, at int64, detail string) format.Object {
	for {
		marker, ok := header.LE(in, at, markerSize+4)
		switch size, kind := marker.U32(8), marker.U32(markerSize); {
		case !ok || size > 64<<20 || size == 0 && (kind == 0 || kind > footerMarker):
			return in.Broken(at, detail)
		case size > 0:
			at += header.RoundUp(markerSize+size, sector)
		case kind == footerMarker:
			// The marker, the footer and the mark of the stream's end.
			return header.Sound(in, at+3*sector, detail)
		default:
			at += header.Product(1+marker.U64(0), sector)
		}
	}
}
