package filesystem

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

// longestErased is the longest stretch without a header inside one flash image.
const longestErased = 4 << 20

var jffs2Format = format.Format{
	Info: format.Info{
		Name: "jffs2", Group: format.Filesystem, Description: "Journalling Flash File System 2", MIME: header.Binary,
		Extensions: []string{"jffs2", "img", ""},
	},
	Magics: []format.Magic{{Hex: "85 19 0? (E0|C0|20|00) [2] 0? 00"}, {Hex: "19 85 (E0|C0|20|00) 0? 00 0?"}},
	Volume: true,
	Check:  checkJFFS2,
	Part: func(in *format.Input) format.Part {
		size := jffs2Node(in, 0)
		if size == 0 {
			return format.Part{}
		}
		if !jffs2DataIsSound(in, 0, size) {
			return format.Part{Found: true}
		}
		return format.Part{Found: true, Next: pastErased(in, header.RoundUp(size, 4))}
	},
}

// jffs2Node returns the size of the node at off, or 0.
func jffs2Node(in *format.Input, off int64) int64 {
	const headerSize, accurate = 12, 0x20
	b := in.Peek(off, headerSize)
	if len(b) < headerSize {
		return 0
	}
	h := header.Header{Bytes: b, Big: b[0] == 0x19}
	if h.U16(0) != 0x1985 || !header.Within(h.U32(4), headerSize, 1<<20) {
		return 0
	}
	// A node is made obsolete by clearing a bit of its type, which the checksum still has.
	summed, typeTop := [8]byte(b), 3
	if h.Big {
		typeTop = 2
	}
	summed[typeTop] |= accurate
	if header.BareCRC32(0, summed[:]) != h.Sum(8) {
		return 0
	}
	return h.U32(4)
}

// jffs2DataIsSound checks the file data in an inode node. A node that fails
// ends its run, because its size may then hide the nodes after it.
func jffs2DataIsSound(in *format.Input, off, size int64) bool {
	const inode, headerSize = 2, 68
	h := header.Header{Bytes: in.Peek(off, headerSize), Big: in.U8(off) == 0x19}
	if h.U16(2)&0xFF != inode {
		return true
	}
	if size < headerSize || h.U32(48) > min(size-headerSize, 64<<10) {
		return false
	}
	return header.BareCRC32(0, in.Peek(off+headerSize, int(h.U32(48)))) == h.Sum(60)
}

// pastErased returns the offset of the first byte from off on that is not FF.
func pastErased(in *format.Input, off int64) int64 {
	for limit, size := off+longestErased, 4; off < limit; size = min(4*size, 16<<10) {
		piece := in.Peek(off, size)
		for i, b := range piece {
			if b != 0xFF {
				return off + int64(i)
			}
		}
		if off += int64(len(piece)); len(piece) < size {
			break
		}
	}
	return off
}

func checkJFFS2(in *format.Input) format.Object {
	var end, nodes int64
	var fault string
	for at := int64(0); fault == ""; at = pastErased(in, end) {
		size := jffs2Node(in, at)
		if size == 0 {
			break
		}
		nodes, end = nodes+1, header.RoundUp(at+size, 4)
		fault = header.If(!jffs2DataIsSound(in, at, size), header.BadChecksum)
	}
	// Programs that format flash hold a lone clean marker.
	if end <= 12 {
		return format.Object{}
	}
	return header.Judge(in, end, fault, header.If(in.U8(0) == 0x19, "big-endian"), format.Count(nodes, "node"))
}

var ubiFormat = format.Format{
	Info: format.Info{
		Name: "ubi", Group: format.Filesystem, Description: "Unsorted block images flash volume", MIME: header.Binary,
		Extensions: []string{"ubi", "img", ""},
	},
	Magics: []format.Magic{{Hex: "55 42 49 23 01 00 00 00"}},
	Volume: true,
	Check:  checkUBI,
	Part: func(in *format.Input) format.Part {
		// No erase block is this small, so a run of headers is not worth searching from.
		image, ok := ubiBlock(in, 0)
		if !ok || in.Index(1, 4096, string(in.Peek(0, 64))) >= 0 {
			return format.Part{}
		}
		return format.Part{Found: true, Next: nextUBIBlock(in, 0, image)}
	},
}

// ubiBlock returns the number of the image that the erase block at off belongs to.
func ubiBlock(in *format.Input, off int64) (image int64, ok bool) {
	h := header.Header{Bytes: in.Peek(off, 64), Big: true}
	return h.U32(24), h.Is(0, "UBI#") && ^header.CRC32(h.Field(0, 60)) == h.Sum(60)
}

// nextUBIBlock returns the offset of the image's next header, or 0. No header
// gives the size of an erase block, so it tries each multiple of the smallest.
func nextUBIBlock(in *format.Input, off, image int64) int64 {
	const smallestBlock = 16 << 10
	for at := off + smallestBlock; at <= off+longestErased && in.Available(at) == at; at += smallestBlock {
		if other, ok := ubiBlock(in, at); ok && other == image {
			return at
		} else if ok {
			break
		}
	}
	return 0
}

func checkUBI(in *format.Input) format.Object {
	image, _ := ubiBlock(in, 0)
	block := nextUBIBlock(in, 0, image)
	if block == 0 {
		return header.Sound(in, 0, "1 erase block")
	}
	last := block
	for next := nextUBIBlock(in, last, image); next != 0; next = nextUBIBlock(in, last, image) {
		block, last = min(block, next-last), next
	}
	return header.Sound(in, last+block, format.Count(last/block+1, "erase block")+" of "+header.Size(block))
}

var ubifsFormat = format.Format{
	Info: format.Info{
		Name: "ubifs", Group: format.Filesystem, Description: "UBI file system", MIME: header.Binary,
		Extensions: []string{"ubifs", "img", ""},
	},
	// Of all its nodes, only the superblock.
	Magics: []format.Magic{{Hex: "31 18 10 06 [12] 00 10 00 00 06 00 00 00"}},
	Volume: true,
	Check:  checkUBIFS,
}

func checkUBIFS(in *format.Input) format.Object {
	const nodeSize, nodeMagic = 4096, "\x31\x18\x10\x06"
	h, ok := header.LE(in, 0, 88)
	block := h.U32(36)
	if !ok || !header.Within(block, nodeSize, 2<<20) || !header.PowerOfTwo(h.U32(32), 1, block) {
		return format.Object{}
	}
	sum, _ := in.CRC32(8, nodeSize-8)
	fault, method := header.If(^sum != h.Sum(4), header.BadChecksum), header.Name(h.U16(84), "", "lzo", "zlib", "zstd")
	// Inside UBI, its blocks are apart and in any order.
	if in.Has(block+4) && !in.Is(block, nodeMagic) {
		return header.Judge(in, 0, fault, method, "not contiguous")
	}
	return header.Judge(in, header.Product(h.U32(40), block), fault, method, format.Count(h.U32(40), "block"))
}
