package database

import (
	"encoding/binary"
	"math/bits"
	"strings"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

var walFormat = format.Format{
	Info: format.Info{
		Name: "sqlite-wal", Group: format.Database, Description: "SQLite write-ahead log", MIME: header.Binary,
		Extensions: []string{"db-wal", "sqlite-wal", ""},
	},
	Magics: []format.Magic{{Hex: "37 7F 06 (82|83) 00 2D E2 18"}},
	Check:  checkWAL,
}

// oldestWALFrame is how many restarts of the log a leftover frame may predate.
const oldestWALFrame = 1 << 16

// checkWAL takes in the frames left from before the log's last restart too,
// since they hold old rows. Each restart adds one to the first salt.
func checkWAL(in *format.Input) format.Object {
	const headerSize, frameHeaderSize = 32, 24
	h, ok := header.BE(in, 0, headerSize)
	pageSize, big := h.U32(8), h.U8(3) == 0x83
	if !ok || !header.PowerOfTwo(pageSize, 512, 1<<16) {
		return format.Object{}
	}
	sum := walSum(0, h.Field(0, 24), big)
	if sum != h.Raw(24, 8) {
		return format.Object{}
	}
	var live, old int64
	end := int64(headerSize)
	for {
		frame := header.Header{Bytes: in.Peek(end, frameHeaderSize), Big: true}
		current := frame.Raw(8, 8) == h.Raw(16, 8)
		earlier := header.Within(int64(h.Sum(16)-frame.Sum(8)), 1, oldestWALFrame)
		if frame.U32(0) == 0 || !current && !earlier {
			break
		}
		page := in.Bytes(end+frameHeaderSize, int(pageSize))
		end += frameHeaderSize + pageSize
		sum = walSum(walSum(sum, frame.Field(0, 8), big), page, big)
		// A frame of an undone transaction has the salt, but not the running sum.
		if current && old == 0 && sum == frame.Raw(16, 8) {
			live++
		} else {
			old++
		}
	}
	return header.Sound(in, end, format.Count(live, "frame"), header.If(old > 0, format.Count(old, "stale frame")))
}

func walSum(sum uint64, b []byte, big bool) uint64 {
	first, second := uint32(sum>>32), uint32(sum)
	for ; len(b) >= 8; b = b[8:] {
		x, y := binary.LittleEndian.Uint32(b), binary.LittleEndian.Uint32(b[4:])
		if big {
			x, y = bits.ReverseBytes32(x), bits.ReverseBytes32(y)
		}
		first += x + second
		second += y + first
	}
	return uint64(first)<<32 | uint64(second)
}

var journalFormat = format.Format{
	Info: format.Info{
		Name: "sqlite-journal", Group: format.Database, Description: "SQLite rollback journal", MIME: header.Binary,
		Extensions: []string{"db-journal", "sqlite-journal", ""},
	},
	Magics: []format.Magic{{Hex: "D9 D5 05 F9 20 A1 63 D7"}},
	Check:  checkJournal,
	Part: func(in *format.Input) format.Part {
		s, ok := readJournalSegment(in, 0)
		return format.Part{Found: ok, Next: s.next}
	},
}

const journalMagic = "\xD9\xD5\x05\xF9\x20\xA1\x63\xD7"

// A journalSegment is a header and the saved pages after it.
type journalSegment struct {
	pages, end, next int64
	broken           bool
}

func readJournalSegment(in *format.Input, start int64) (s journalSegment, ok bool) {
	const uncounted = 0xFFFFFFFF
	h := header.Header{Bytes: in.Peek(start, 28), Big: true}
	declared, sector, pageSize := h.U32(8), h.U32(20), h.U32(24)
	// A later segment gets its magic and count only when it is synced.
	marked := h.Is(0, journalMagic) || start > 0 && h.Zero(0, 12)
	if !marked || !header.PowerOfTwo(sector, 32, 1<<16) || !header.PowerOfTwo(pageSize, 512, 1<<16) {
		return s, false
	}
	counted := declared != 0 && declared != uncounted
	for s.end = start + sector; !counted || s.pages < declared; s.pages++ {
		record := header.Header{Bytes: in.Peek(s.end, int(pageSize+8)), Big: true}
		if record.U32(0) == 0 || journalNonce(record, pageSize) != h.Sum(12) {
			s.broken = counted
			in.Has(s.end + pageSize + 8)
			return s, true
		}
		s.end += pageSize + 8
	}
	s.next = header.RoundUp(s.end, sector)
	return s, true
}

func checkJournal(in *format.Input) format.Object {
	s, ok := readJournalSegment(in, 0)
	if !ok {
		return format.Object{}
	}
	pages := s.pages
	for s.next != 0 {
		later, ok := readJournalSegment(in, s.next)
		if !ok {
			break
		}
		s, pages = later, pages+later.pages
	}
	if s.broken {
		return in.Broken(s.end, format.Count(pages, "page"))
	}
	return header.Sound(in, s.end, format.Count(pages, "page"))
}

// journalNonce returns the number that a record's checksum started from.
func journalNonce(record header.Header, pageSize int64) uint32 {
	nonce := record.Sum(4 + pageSize)
	for at := pageSize - 200; at > 0; at -= 200 {
		nonce -= uint32(record.U8(4 + at))
	}
	return nonce
}

// isLoggedPage reports whether a database's first page is a copy in a log or a
// journal: it has page number 1 before it, and a neighbour with its salt or nonce.
func isLoggedPage(in *format.Input, pageSize int64) bool {
	const pageOne = "\x00\x00\x00\x01"
	if salt := string(in.Peek(-16, 8)); in.Is(-24, pageOne) && strings.Trim(salt, "\x00") != "" {
		return in.Is(pageSize+8, salt) || in.Is(-pageSize-40, salt) || in.Is(-40, salt)
	}
	if !in.Is(-4, pageOne) {
		return false
	}
	record := func(off int64) header.Header { return header.Header{Bytes: in.Peek(off, int(pageSize+8)), Big: true} }
	nonce := journalNonce(record(-4), pageSize)
	return nonce != 0 && (nonce == journalNonce(record(pageSize+4), pageSize) || nonce == journalNonce(record(-pageSize-12), pageSize))
}
