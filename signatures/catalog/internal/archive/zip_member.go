package archive

import (
	"bytes"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/inflate"
)

const (
	zipLocalSize = 30

	zipEncrypted = 1 << 0
	zipStreamed  = 1 << 3

	zipStored   = 0
	zipDeflated = 8

	// zipInExtra in a 32-bit field says that the Zip64 extra field has the value.
	zipInExtra     = 0xFFFFFFFF
	longestZipName = 4 << 10

	// A streamed member's descriptor is searched for, which is quicker than
	// inflating. Past these distances, DEFLATE is followed and the rest given up.
	longestDeflatedSearch = 16 << 20
	longestStoredSearch   = 4 << 30
	deepestStreamedZip    = 16
)

// A zipFile is what local headers and directory entries both say.
type zipFile struct {
	flags, method uint16
	crc           uint32
	packed, size  int64
	name          []byte
}

// A zipMember is a local header with its data.
type zipMember struct {
	zipFile
	data int64
	// end is 0 when it was not found, and then intact is how far the member held.
	end, intact int64
}

// readZipFile reads the fields from the flags on, which both records lay out alike.
func readZipFile(b []byte) zipFile {
	return zipFile{
		flags: le.Uint16(b), method: le.Uint16(b[2:]), crc: le.Uint32(b[8:]),
		packed: int64(le.Uint32(b[12:])), size: int64(le.Uint32(b[16:])),
	}
}

// widen replaces each of fields that defers to the Zip64 extra field, and
// reports whether there is one.
func widen(extra []byte, fields ...*int64) bool {
	for len(extra) >= 4 {
		id, body := le.Uint16(extra), extra[4:min(len(extra), 4+int(le.Uint16(extra[2:])))]
		if extra = extra[4+len(body):]; id != 1 {
			continue
		}
		for _, field := range fields {
			if *field == zipInExtra && len(body) >= 8 {
				*field, body = size64(le.Uint64(body)), body[8:]
			}
		}
		return true
	}
	return false
}

func readZipMember(in *format.Input, at int64) (m zipMember, found bool) {
	header := in.Peek(at, zipLocalSize)
	if len(header) < zipLocalSize || string(header[:4]) != zipLocalMark {
		return m, false
	}
	m.zipFile = readZipFile(header[6:])
	nameSize, extraSize := int(le.Uint16(header[26:])), int(le.Uint16(header[28:]))
	if header[4] > 100 || m.method > 20 && (m.method < 93 || m.method > 99) || nameSize > longestZipName {
		return m, false
	}
	m.name = in.Peek(at+zipLocalSize, nameSize)
	m.data = at + zipLocalSize + int64(nameSize+extraSize)
	wide := widen(in.Peek(m.data-int64(extraSize), min(extraSize, 256)), &m.size, &m.packed)
	m.end = m.data + m.packed
	if m.flags&zipStreamed != 0 {
		m.findEnd(in, at, wide)
	}
	return m, true
}

// descriptorEnd returns the end of the data descriptor at offset at, or 0 if
// none there gives the member's size. Its mark is optional and its sizes have
// either width, so what follows decides.
func (m *zipMember) descriptorEnd(in *format.Input, at int64, wide bool) int64 {
	packed, marked := at-m.data, in.Is(at, zipDescriptorMark)
	if marked {
		at += 4
	}
	var b [24]byte
	if copy(b[:], in.Peek(at, len(b))) < 12 || le.Uint32(b[4:]) != uint32(packed) {
		return 0
	}
	couldBeWide := le.Uint64(b[4:]) == uint64(packed)
	switch {
	case string(b[12:14]) == "PK" && packed <= zipInExtra && !(wide && couldBeWide && string(b[20:22]) == "PK"):
		return at + 12
	case couldBeWide && (string(b[20:22]) == "PK" || marked && wide):
		return at + 20
	case marked:
		return at + 12
	}
	return 0
}

// awaitsDescriptor keeps the long search from a mark among a program's constants.
// A streaming writer knows the name, and cannot know both CRC and packed size.
func (m *zipMember) awaitsDescriptor() bool {
	return plainName(bytes.TrimSpace(m.name)) && (m.crc == 0 || m.packed == 0 || m.packed == zipInExtra)
}

func (m *zipMember) findEnd(in *format.Input, at int64, wide bool) {
	if m.end, m.intact = m.descriptorEnd(in, m.data+m.packed, wide), m.data+m.packed; m.end > 0 || !m.awaitsDescriptor() {
		return
	}
	deflated, reach := m.method == zipDeflated && m.flags&zipEncrypted == 0, int64(longestStoredSearch)
	if deflated {
		reach = longestDeflatedSearch
	}
	source := in.Stretch(at, m.data, reach)
	if m.end = m.searchDescriptor(in, &source, wide); m.end > 0 {
		return
	}
	if !deflated {
		if source.Ended() {
			m.intact = source.Offset()
		}
		return
	}
	source = in.Stretch(at, m.data, largest)
	stream := inflate.Follow(&source)
	if m.intact = stream.End; stream.Whole {
		m.end = m.descriptorEnd(in, stream.End, wide)
	}
}

func (m *zipMember) searchDescriptor(in *format.Input, source *format.Stretch, wide bool) int64 {
	// depth counts the streamed members that have begun inside this one.
	for depth := 0; depth < deepestStreamedZip; {
		at := source.Find("PK")
		if at < 0 {
			break
		}
		mark := in.Peek(at, 8)
		switch string(mark[:min(4, len(mark))]) {
		case zipDescriptorMark:
			if end := m.descriptorEnd(in, at, wide); end > 0 {
				return end
			}
			depth = max(0, depth-1)
		case zipLocalMark, zipEntryMark:
			for _, unmarked := range []int64{at - 12, at - 20} {
				if unmarked >= m.data && m.descriptorEnd(in, unmarked, wide) == at {
					return at
				}
			}
			if mark[2] != zipLocalMark[2] {
				depth = 0
			} else if len(mark) == 8 && mark[6]&zipStreamed != 0 {
				depth++
			}
		}
	}
	return 0
}

// convincing tells a lone member from the header's mark among a program's constants.
func (m *zipMember) convincing(in *format.Input) bool {
	switch {
	case !plainName(m.name):
		return false
	case m.flags&zipStreamed != 0 && (m.end > 0 || m.packed == 0):
		return m.end > 0 || m.crc == 0
	case m.method == zipStored && m.flags&zipEncrypted == 0:
		return m.packed == m.size
	}
	return m.packed > 0 && m.packed <= m.size+m.size/8+64 && in.Has(m.data)
}
