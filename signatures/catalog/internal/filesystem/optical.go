package filesystem

import (
	"encoding/binary"
	"math/bits"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

const (
	// descriptorsAt is where a disc's volume descriptors start.
	descriptorsAt = 32 << 10
	discSector    = 2048
	primaryMagic  = "\x01CD001\x01"
	primaryHex    = "01 43 44 30 30 31 01"
)

var isoFormat = format.Format{
	Info: format.Info{
		Name: "iso9660", Group: format.Filesystem, Description: "ISO 9660 disc image", MIME: "application/x-iso9660-image",
		Extensions: []string{"iso", "img", "cdr"},
	},
	Magics: []format.Magic{{Offset: descriptorsAt, Hex: primaryHex}},
	Volume: true,
	Check:  checkISO,
}

func checkISO(in *format.Input) format.Object {
	const rootRecord = 156
	h, ok := header.LE(in, descriptorsAt, 192)
	blocks, block := h.U32(80), h.U16(128)
	// Numbers are stored in both byte orders.
	if !ok || blocks <= 16 || h.Sum(80) != bits.ReverseBytes32(h.Sum(84)) || !header.PowerOfTwo(block, sector, discSector) {
		return format.Object{}
	}
	// A directory's first record is itself.
	rooted := in.LE32((h.U32(rootRecord+2)+h.U8(rootRecord+1))*block+2) == h.Sum(rootRecord+2)
	// A second descriptor, or a session's own, closely follows the one that starts the image.
	for at := int64(descriptorsAt - discSector); !rooted && at >= descriptorsAt-format.LookBehind; at -= discSector {
		if in.Is(at, primaryMagic) {
			return format.Object{}
		}
	}
	// A later session's addresses count from the start of the disc.
	for at := int64(17); !rooted && at < 512 && !in.Is(descriptorsAt+(at-16)*discSector, primaryMagic); at++ {
		if root := h.U32(rootRecord + 2); root > at && in.Is(at*block+2, string(h.Field(rootRecord+2, 8))) {
			// Some writers count the earlier sessions in the size.
			if blocks > root {
				blocks -= root - at
			}
			return header.Sound(in, blocks*block, h.Label(40, 32), "later session")
		}
	}
	bootable := in.Is(descriptorsAt+discSector, "\x00CD001\x01EL TORITO")
	return header.Judge(in, blocks*block, header.If(!rooted, "no root directory"), h.Label(40, 32), header.If(bootable, "bootable"))
}

var udfFormat = format.Format{
	Info: format.Info{
		Name: "udf", Group: format.Filesystem, Description: "Universal Disk Format file system", MIME: "application/x-udf-image",
		Extensions: []string{"udf", "iso", "img", ""},
	},
	// A disc that is ISO 9660 as well starts with that format's descriptors.
	Magics: []format.Magic{{Offset: descriptorsAt, Hex: "00 42 45 41 30 31 01"}, {Offset: descriptorsAt, Hex: primaryHex}},
	Volume: true,
	Check:  checkUDF,
}

// The tags of UDF descriptors.
const (
	udfAnchor        = 2
	udfPartition     = 5
	udfLogicalVolume = 6
)

// udfDescriptor returns the descriptor in a block, and its tag or 0.
func udfDescriptor(in *format.Input, block, unit int64) (h header.Header, tag int64) {
	h.Bytes = in.Peek(block*unit, 256)
	if h.U32(12) != block || byte(header.ByteSum(h.Field(0, 16))) != byte(2*h.U8(4)) {
		return h, 0
	}
	return h, h.U16(0)
}

// announcesUDF looks for UDF's own entry in the run of volume descriptors. Each
// takes 2 KiB, or one block where that is more.
func announcesUDF(in *format.Input) bool {
	first, repeats := string(in.Peek(descriptorsAt, 7)), 0
	for i := range int64(32) {
		h := header.Header{Bytes: in.Peek(descriptorsAt+i*discSector, 7)}
		if h.Is(1, "NSR0") {
			return true
		}
		if h.Is(0, first) {
			repeats++
		}
		if version := h.U8(6); version > 2 || repeats > 2 {
			break
		}
	}
	return false
}

func checkUDF(in *format.Input) format.Object {
	if !announcesUDF(in) {
		return format.Object{}
	}
	for unit := int64(sector); unit <= 4096; unit *= 2 {
		if anchor, tag := udfDescriptor(in, 256, unit); tag == udfAnchor {
			return readUDF(in, anchor, unit)
		}
	}
	return format.Object{}
}

func readUDF(in *format.Input, anchor header.Header, unit int64) format.Object {
	const mostDescriptors, anchorReach = 64, 520
	var label string
	var end int64
	for i := range min(anchor.U32(16)/unit, mostDescriptors) {
		switch h, tag := udfDescriptor(in, anchor.U32(20)+i, unit); {
		case tag == udfPartition:
			end = max(end, h.U32(188)+h.U32(192))
		case tag == udfLogicalVolume && h.U8(84) == 16:
			label = format.Label16(h.Field(85, 126), binary.BigEndian)
		case tag == udfLogicalVolume:
			label = h.Label(85, 126)
		}
	}
	if end == 0 {
		return in.Broken(257*unit, "no partition")
	}
	// The last block is another anchor, a little way past the partition.
	for block, limit := end, end+anchorReach; block < limit; block++ {
		if _, tag := udfDescriptor(in, block, unit); tag == udfAnchor {
			end = block + 1
		}
	}
	return header.Sound(in, end*unit, label)
}
