package database

import (
	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/signatures/catalog/internal/header"
)

// mostWalkedPages bounds the walk of a database that has no page count.
const mostWalkedPages = 1 << 20

// A pageWalk visits each page that a SQLite database refers to.
type pageWalk struct {
	in           *format.Input
	size, usable int64
	seen         map[int64]bool
	last         int64
	// trees holds the b-tree pages that are still to be read.
	trees []treePage
}

type treePage struct {
	number int64
	schema bool
}

// lastSQLitePage returns the highest page in use or on the free list, and
// whether every reference could be followed.
func lastSQLitePage(in *format.Input, h header.Header, pageSize int64) (last int64, whole bool) {
	w := pageWalk{in: in, size: pageSize, usable: pageSize - h.U8(20), seen: map[int64]bool{}, last: 1}
	w.trees = []treePage{{number: 1, schema: true}}
	for len(w.trees) > 0 {
		next := w.trees[len(w.trees)-1]
		if w.trees = w.trees[:len(w.trees)-1]; !w.tree(next) {
			return w.last, false
		}
	}
	for trunk := h.U32(32); trunk != 0; {
		page, ok := w.read(trunk)
		if !ok || page.U32(4) > w.size/4 {
			return w.last, false
		}
		for leaf := range page.U32(4) {
			w.last = max(w.last, page.U32(8+4*leaf))
		}
		trunk = page.U32(0)
	}
	return w.last, true
}

func (w *pageWalk) read(number int64) (header.Header, bool) {
	if number < 1 || w.seen[number] || len(w.seen) == mostWalkedPages {
		return header.Header{}, false
	}
	w.seen[number], w.last = true, max(w.last, number)
	return header.BE(w.in, (number-1)*w.size, w.size)
}

func (w *pageWalk) tree(t treePage) bool {
	page, ok := w.read(t.number)
	var start int64
	if t.number == 1 {
		start = sqliteHeaderSize
	}
	kind, cells, pointers := page.U8(start), page.U16(start+3), start+8
	interior := kind == indexInterior || kind == tableInterior
	if !ok || !interior && kind != indexLeaf && kind != tableLeaf || cells > w.size/4 || len(w.trees) > mostWalkedPages {
		return false
	}
	if interior {
		w.trees, pointers = append(w.trees, treePage{page.U32(start + 8), t.schema}), pointers+4
	}
	for cell := range cells {
		at := page.U16(pointers + 2*cell)
		if interior {
			w.trees, at = append(w.trees, treePage{page.U32(at), t.schema}), at+4
		}
		if kind != tableInterior && !w.payload(page, at, kind == tableLeaf, t.schema) {
			return false
		}
	}
	return true
}

// payload follows a cell's overflow pages, and the table that a schema row names.
func (w *pageWalk) payload(page header.Header, at int64, table, schema bool) bool {
	size, at := sqliteVarint(page, at)
	mostLocal, leastLocal := (w.usable-12)*64/255-23, (w.usable-12)*32/255-23
	if table {
		_, at = sqliteVarint(page, at)
		mostLocal = w.usable - 35
	}
	if root := schemaRoot(page, at); schema && root != 0 {
		w.trees = append(w.trees, treePage{number: root})
	}
	if size <= mostLocal {
		return true
	}
	local := leastLocal + (size-leastLocal)%(w.usable-4)
	if local > mostLocal {
		local = leastLocal
	}
	for next := page.U32(at + local); next != 0; {
		overflow, ok := w.read(next)
		if !ok {
			return false
		}
		next = overflow.U32(0)
	}
	return true
}

// schemaRoot returns the number that follows three texts in the record at start.
func schemaRoot(page header.Header, start int64) int64 {
	value, at := sqliteVarint(page, start)
	for range 3 {
		var serial int64
		serial, at = sqliteVarint(page, at)
		value += (serial - 13) / 2
	}
	if width := page.U8(at); width <= 4 {
		return page.Uint(start+value, width)
	}
	return 0
}

func sqliteVarint(page header.Header, at int64) (value, next int64) {
	for end := at + 8; at < end; at++ {
		b := page.U8(at)
		if value = value<<7 | b&0x7F; b < 0x80 {
			return value, at + 1
		}
	}
	return header.Huge, at + 1
}
