package compressed

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"hash/crc32"
	"hash/crc64"

	"github.com/ulikunitz/xz/lzma"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// verifyXZ unpacks each block. One that went through a further filter, as
// programs do, must unpack, but its checksum is of bytes that are not rebuilt.
func verifyXZ(stream, output []byte) finding {
	const moreFilters = 3
	in, kind, found := format.Over(stream, 0), stream[7]&15, intact
	for at := int64(xzHeaderSize); stream[at] != 0; {
		data := at + 4 + 4*int64(stream[at])
		end, size, _ := walkLZMA2(in, data)
		if size > int64(len(output)) {
			return unchecked
		}
		packed, plain := bytes.NewReader(stream[data:end]), output[:size]
		unpacker, err := lzma.Reader2Config{DictCap: max(len(plain), lzma.MinDictCap)}.NewReader2(packed)
		if err != nil || !unpacksExactly(unpacker, plain, packed) {
			return badData
		}
		end += (at - end) & 3
		if sum, known := xzSum(kind, plain); !known || kind != 0 && stream[at+1]&moreFilters != 0 {
			found = unchecked
		} else if !bytes.HasPrefix(stream[end:], sum) {
			return badChecksum
		}
		at, output = end+xzSumSize(kind), output[size:]
	}
	return found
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
