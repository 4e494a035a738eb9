package locate_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"testing"

	"github.com/sigscan/sigscan/scan/locate"
)

func TestNTFSWithSplitTable(t *testing.T) {
	for name, disk := range map[string][]byte{"runs": fixture(t, "ntfs-split"), "attribute list": spillTable(fixture(t, "ntfs-split"))} {
		t.Run(name, func(t *testing.T) {
			x := buildSound(t, disk)
			compareWithSleuthKit(t, disk, x, 800, 0)
			// Fixups spoil a line of some files, so this goes by the lines that are found.
			found, count := findLines(disk), 0
			for n := range 100 {
				path := fmt.Sprint("r", n)
				for offset, places := range found[linePrefix(path)] {
					checkAt(t, x, places[0], locate.Allocated, path, offset)
					count++
				}
			}
			if count < 100*6 {
				t.Errorf("found only %d resident lines", count)
			}
		})
	}
}

// spillTable moves all but the first run of $MFT to record 16, under an
// attribute list. Windows does that to a crowded record, but ntfs-3g does not.
func spillTable(disk []byte) []byte {
	const extension, firstSequence = 16, 1 << 48
	le := binary.LittleEndian
	table := disk[le.Uint64(disk[48:])*512:]
	base := bytes.Clone(table[:1024])
	copy(base[510:], base[50:52])
	copy(base[1022:], base[52:54])
	var attributes [][]byte // information, name, data, bitmap
	for rest := base[56:]; rest[0] != 0xFF; rest = rest[le.Uint32(rest[4:]):] {
		attributes = append(attributes, rest[:le.Uint32(rest[4:])])
	}

	// A run's start counts from that of the run before, but for the first.
	header, runs := attributes[2][:64], attributes[2][64:]
	takeRun := func() (count, step uint64) {
		var fields [16]byte
		n := copy(fields[:], runs[1:][:runs[0]&15])
		n += copy(fields[8:], runs[1+n:][:runs[0]>>4])
		runs = runs[1+n:]
		return le.Uint64(fields[:]), le.Uint64(fields[8:])
	}
	piece := func(from, count, start uint64, rest []byte) []byte {
		a := le.AppendUint32(le.AppendUint32(append(bytes.Clone(header), 0x44), uint32(count)), uint32(start))
		a = append(a, rest...)
		a = append(a, make([]byte, 8-len(a)%8)...)
		le.PutUint32(a[4:], uint32(len(a)))
		le.PutUint64(a[16:], from)
		return a
	}
	firstCount, firstStart := takeRun()
	count, step := takeRun()
	head, tail := piece(0, firstCount, firstStart, nil), piece(firstCount, count, firstStart+step, runs)
	le.PutUint64(head[24:], firstCount-1)
	clear(tail[40:64]) // only the first piece has the sizes

	list := []byte{0x20, 0, 0, 0, 24 + 5*32, 0, 0, 0, 0, 0, 24, 0, 0, 0, 9, 0, 5 * 32, 0, 0, 0, 24, 0, 0, 0}
	for i, a := range [][]byte{attributes[0], attributes[1], head, tail, attributes[3]} {
		entry := make([]byte, 32)
		copy(entry, []byte{a[0], 0, 0, 0, 32, 0, 0, 26})
		le.PutUint64(entry[16:], firstSequence)
		if i == 3 {
			le.PutUint64(entry[8:], firstCount)
			le.PutUint64(entry[16:], firstSequence|extension)
		}
		copy(entry[24:], a[14:16])
		list = append(list, entry...)
	}

	write := func(number int, baseReference uint64, attributes ...[]byte) {
		record := table[number*1024:][:1024]
		clear(record)
		le.PutUint32(record[24:], uint32(copy(record, slices.Concat(base[:56], slices.Concat(attributes...), []byte("\xFF\xFF\xFF\xFF\x00\x00\x00\x00")))))
		le.PutUint64(record[32:], baseReference)
		for i := 1; i <= 2; i++ {
			copy(record[48+2*i:], record[512*i-2:512*i])
			copy(record[512*i-2:], record[48:50])
		}
	}
	write(0, 0, attributes[0], list, attributes[1], head, attributes[3])
	write(extension, firstSequence, tail)
	return disk
}
