package output

import (
	"io"
	"strconv"

	"github.com/sigscan/sigscan/scan"
)

// longestShown is how much of a long hit its context includes.
const longestShown = 256

// Fields says what a run's hits carry. It is the same for every row, so that
// a column keeps its place.
type Fields struct {
	// Signatures has the names of the user's signatures, and Formats those of the catalog's.
	Signatures, Formats []string
	XOR, Locate         bool
	// Context is how many bytes to show on each side of a hit, or -1.
	Context int64
}

// Columns returns the names of the columns, in order.
func (f Fields) Columns() []string {
	columns := []string{"path", "offset", "length", "signature"}
	if len(f.Formats) > 0 {
		columns = append(columns, "status", "detail")
	}
	if f.XOR {
		columns = append(columns, "xor_key")
	}
	if f.Locate {
		columns = append(columns, "partition", "filesystem", "state", "file", "file_offset")
	}
	if f.Context >= 0 {
		columns = append(columns, "context_offset", "context")
	}
	return columns
}

// An Input is where the next hits come from.
type Input struct {
	Path, Container string
	// Size is -1 for a stream.
	Size int64
	Data io.ReaderAt
	// Continued is set when an earlier run wrote some of its hits.
	Continued bool
}

// A Printer writes hits.
type Printer interface {
	Begin(Input)
	Print([]scan.Hit)
}

// hitRows prints hits as tsv, csv or jsonl.
type hitRows struct {
	*Writer
	fields Fields
	input  Input
	// Rows of one signature mostly differ only in their offset, so what comes
	// before that is kept for the input, and what follows for each signature.
	head  []byte
	tails []tail
	// inputs counts the calls of Begin.
	inputs int
}

// A tail is the end of a row, after the offset, and the hits that it suits.
type tail struct {
	text   []byte
	input  int
	length int64
}

// NewHitRows returns a printer to w, whose columns are those of fields.
func NewHitRows(w *Writer, fields Fields) Printer {
	return &hitRows{Writer: w, fields: fields, tails: make([]tail, len(fields.Signatures))}
}

func (p *hitRows) Begin(input Input) {
	p.input = input
	p.inputs++
}

func (p *hitRows) Print(hits []scan.Hit) {
	repeats := !p.fields.XOR && !p.fields.Locate && p.fields.Context < 0
	for i := range hits {
		hit := &hits[i]
		if !repeats || hit.Object != nil {
			p.row(hit)
		} else if t := &p.tails[hit.Index]; t.input == p.inputs && t.length == hit.Length {
			p.buffer = append(strconv.AppendUint(append(p.buffer, p.head...), uint64(hit.Offset), 10), t.text...)
		} else {
			start := len(p.buffer)
			offsetStart, offsetEnd := p.row(hit)
			p.head = append(p.head[:0], p.buffer[start:offsetStart]...)
			*t = tail{append(t.text[:0], p.buffer[offsetEnd:]...), p.inputs, hit.Length}
		}
		p.spill()
	}
}

// row adds a hit to the buffer, and returns where its offset's digits lie.
func (p *hitRows) row(hit *scan.Hit) (offsetStart, offsetEnd int) {
	p.Path(p.input.Path)
	p.startCell()
	offsetStart = len(p.buffer)
	p.buffer = strconv.AppendInt(p.buffer, hit.Offset, 10)
	offsetEnd = len(p.buffer)
	p.Number(hit.Length)
	p.Text(hit.Signature)
	if hit.Object != nil {
		p.Text(string(hit.Object.Status))
		p.Text(hit.Object.Detail)
	} else if len(p.fields.Formats) > 0 {
		p.Skip()
		p.Skip()
	}
	if hit.XOR {
		p.Number(int64(hit.Key))
	} else if p.fields.XOR {
		p.Skip()
	}
	if at := hit.Location; at != nil {
		p.Partition(at.Partition)
		p.Optional(at.Filesystem)
		p.Text(string(at.State))
		p.name(at.File)
		p.Number(at.FileOffset)
	}
	if p.fields.Context >= 0 {
		start, data := around(p.input.Data, hit, p.fields.Context)
		p.Number(start)
		p.Text(spacedHex(data))
	}
	p.Extra("container", p.input.Container)
	p.closeRow()
	return offsetStart, offsetEnd
}

// Partition writes a partition's number, or null for 0.
func (w *Writer) Partition(number int) {
	if number == 0 {
		w.Null()
	} else {
		w.Number(int64(number))
	}
}

// around returns a hit with its context, as far as that can be read, and where it starts.
func around(data io.ReaderAt, hit *scan.Hit, context int64) (int64, []byte) {
	start := max(0, hit.Offset-context)
	end := hit.Offset + min(max(hit.Length, 1), longestShown) + context
	buffer := make([]byte, end-start)
	n, _ := data.ReadAt(buffer, start) // the scan itself reports what cannot be read
	if start+int64(n) <= hit.Offset && start < hit.Offset {
		start, buffer = hit.Offset, buffer[hit.Offset-start:]
		n, _ = data.ReadAt(buffer, start)
	}
	return start, buffer[:n]
}

func spacedHex(data []byte) string {
	text := make([]byte, 0, 3*len(data))
	for i, b := range data {
		if i > 0 {
			text = append(text, ' ')
		}
		text = append(text, hexDigits[b>>4], hexDigits[b&15])
	}
	return string(text)
}
