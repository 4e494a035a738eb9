package compressed

import (
	"bytes"
	"encoding/binary"
	"io"
	"math/bits"
	"slices"

	"github.com/ulikunitz/xz/lzma"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
)

// The format has no real magic and no checksum. The usual properties and
// dictionary sizes make a candidate, and unpacking decides.
var lzmaFormat = format.Format{
	Info: format.Info{
		Name: "lzma", Group: format.Compressed, Description: "LZMA stream (.lzma)",
		MIME: "application/x-lzma", Extensions: []string{"lzma", "tlz"},
	},
	Magics: []format.Magic{
		{Hex: "5D 00 00 ?? 0? FF FF FF FF FF FF FF FF 00"},
		{Hex: "5D 00 00 (01 00 | 10 00 | 20 00 | 40 00 | 80 00 | 00 01 | 00 02 | 00 04) [4] 00 00 00 00 00"},
		{Hex: "6D 00 00 80 00 [4] 00 00 00 00 00"},
	},
	Check: checkLZMA,
}

const (
	lzmaHeaderSize = 13
	// Unpacking is slow, so a stream that gives more than this has no length.
	longestLZMAOutput = 16 << 20
	lzmaMostRatio     = 64
	// Noise breaks within a few dozen bytes, with a match that reaches too far.
	convincingLZMA = 256
)

func checkLZMA(in *format.Input) format.Object {
	header := in.Bytes(0, lzmaHeaderSize+8)
	if header == nil {
		return format.Object{}
	}
	dictionary, size := binary.LittleEndian.Uint32(header[1:]), int64(binary.LittleEndian.Uint64(header[5:]))
	// Tables of small numbers look like a header, and their zeros decode as zeros.
	if bits.OnesCount32(dictionary) > 2 || dictionary == 0 || size == 0 || bytes.Count(header[lzmaHeaderSize:], []byte{0}) > 4 {
		return format.Object{}
	}
	// A first try with the least dictionary spares most candidates a large one.
	run := unpackLZMA(in, header, lzma.MinDictCap)
	if run.err == nil || run.err != io.EOF && run.size >= lzma.MinDictCap/2 {
		run = unpackLZMA(in, header, min(dictionary, longestLZMAOutput))
	}
	switch {
	case run.err == io.EOF && (size < 0 || run.end >= 64):
		return in.Sized(run.end, unpacksTo(run.size))
	case run.err == nil && run.end >= 64 && size < 0:
		return format.Object{Status: format.Valid}
	case run.err == nil && run.end >= 64:
		return format.Object{Status: format.Valid, Detail: unpacksTo(size)}
	case run.err != io.EOF && run.end >= convincingLZMA:
		return run.source.Broken(run.end, "")
	}
	return format.Object{}
}

// An lzmaRun is one attempt to unpack. Its err is io.EOF for a whole stream,
// and nil for one that was left unfinished.
type lzmaRun struct {
	header    []byte
	source    format.Stretch
	end, size int64
	err       error
}

func (r *lzmaRun) ReadByte() (byte, error) {
	if len(r.header) > 0 {
		b := r.header[0]
		r.header = r.header[1:]
		return b, nil
	}
	if b, ok := r.source.Byte(); ok {
		return b, nil
	}
	return 0, io.ErrUnexpectedEOF
}

func (r *lzmaRun) Read(p []byte) (n int, err error) {
	for ; n < len(p); n++ {
		if p[n], err = r.ReadByte(); err != nil {
			break
		}
	}
	return n, err
}

func unpackLZMA(in *format.Input, header []byte, dictionary uint32) *lzmaRun {
	run := &lzmaRun{header: slices.Clone(header[:lzmaHeaderSize]), source: in.Stretch(0, lzmaHeaderSize, unbounded)}
	binary.LittleEndian.PutUint32(run.header[1:], dictionary)
	limit := int64(longestLZMAOutput)
	if dictionary == lzma.MinDictCap {
		limit = lzma.MinDictCap / 2
	}
	var unpacker io.Reader
	unpacker, run.err = lzma.NewReader(run)
	var output [lzma.MinDictCap / 2]byte
	for run.err == nil && run.size < min(limit, smallOutput+lzmaMostRatio*run.source.Offset()) {
		var n int
		n, run.err = unpacker.Read(output[:])
		run.size += int64(n)
	}
	run.end = run.source.Offset()
	in.Spend(min(run.size, 4*run.end))
	return run
}
