package compressed

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"hash/crc32"
	"hash/crc64"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// verifyXZ unpacks each block. One that went through a further filter, as
// programs do, must unpack, but its checksum is of bytes that are not rebuilt.
func verifyXZ(stream, output []byte) finding {
	const moreFilters = 3
	in, kind, found := format.Over(stream, 0), stream[7]&15, intact
	d := newLZMADecoder()
	defer d.release()
	for at := int64(xzHeaderSize); stream[at] != 0; {
		data := at + 4 + 4*int64(stream[at])
		end, size, _ := walkLZMA2(in, data)
		if size > int64(len(output)) {
			return unchecked
		}
		d.plain = d.plain[:0]
		if chunks := unpackLZMA2(d, in, data); chunks != intact {
			return chunks
		}
		end += (at - end) & 3
		if sum, known := xzSum(kind, d.plain); !known || kind != 0 && stream[at+1]&moreFilters != 0 {
			found = unchecked
		} else if !bytes.HasPrefix(stream[end:], sum) {
			return badChecksum
		}
		at, output = end+xzSumSize(kind), output[size:]
	}
	return found
}

// unpackLZMA2 unpacks the chunks that walkLZMA2 has accepted.
func unpackLZMA2(d *lzmaDecoder, in *format.Input, at int64) finding {
	const stored, packed, newState, newProperties, newDictionary = 1, 0x80, 0xA0, 0xC0, 0xE0
	modelled := false
	for control := in.U8(at); control != 0; control = in.U8(at) {
		if len(d.plain) > 0 && (control == stored || control >= newDictionary) {
			// Encoders that work in parallel start afresh only in much larger blocks.
			return unchecked
		}
		size := int(in.BE16(at+1)) + 1
		if control < packed {
			d.plain, at = append(d.plain, in.Peek(at+3, size)...), at+3+int64(size)
			continue
		}
		size += len(d.plain) + int(control&0x1F)<<16
		data, n := at+5, int64(in.BE16(at+3))+1
		if control >= newProperties {
			modelled, data = d.reset(in.U8(data)), data+1
		} else if control >= newState {
			d.reset(d.properties)
		}
		d.open(in.Stretch(0, data, n))
		if at = data + n; !modelled || d.decode(size) != lzmaFilled || len(d.plain) != size || !d.drained() || d.source.Offset() != at {
			return badData
		}
	}
	return intact
}

func xzSum(kind byte, plain []byte) (sum []byte, known bool) {
	const none, withCRC32, withCRC64, withSHA256 = 0, 1, 4, 10
	switch kind {
	case withCRC32:
		return binary.LittleEndian.AppendUint32(nil, crc32.ChecksumIEEE(plain)), true
	case withCRC64:
		return binary.LittleEndian.AppendUint64(nil, crc64.Checksum(plain, crc64.MakeTable(crc64.ECMA))), true
	case withSHA256:
		digest := sha256.Sum256(plain)
		return digest[:], true
	}
	return nil, kind == none
}
