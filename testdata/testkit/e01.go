package testkit

import (
	"encoding/binary"
	"hash/adler32"
	"slices"
)

// WithAcquisitionErrors returns an E01's last segment with an error2 section
// added. Each run is a first sector and a count.
func WithAcquisitionErrors(segment []byte, runs ...[2]uint32) []byte {
	const descriptorSize = 76
	le := binary.LittleEndian
	sealed := func(b []byte) []byte { return le.AppendUint32(b, adler32.Checksum(b)) }
	descriptor := func(kind string, next, size int) []byte {
		b := make([]byte, descriptorSize-4)
		copy(b, kind)
		le.PutUint64(b[16:], uint64(next))
		le.PutUint64(b[24:], uint64(size))
		return sealed(b)
	}
	var list []byte
	for _, run := range runs {
		list = le.AppendUint32(le.AppendUint32(list, run[0]), run[1])
	}
	header := append(le.AppendUint32(nil, uint32(len(runs))), make([]byte, 512)...)
	body := slices.Concat(sealed(header), sealed(list))
	end := len(segment) + len(body)
	return slices.Concat(segment[:len(segment)-descriptorSize],
		descriptor("error2", end, descriptorSize+len(body)), body, descriptor("done", end, 0))
}
