package output

import (
	"strings"

	"github.com/rivo/uniseg"
)

// A style is the parameter of a terminal's colour sequence.
type style string

const (
	plain  style = ""
	bold   style = "1"
	dim    style = "2"
	red    style = "31"
	green  style = "32"
	yellow style = "33"
	purple style = "1;35"
	cyan   style = "36"
	marked style = "1;31"
)

func appendStyled(dst []byte, text string, s style, color bool) []byte {
	if !color || s == plain || text == "" {
		return append(dst, text...)
	}
	return append(dst, "\x1b["+string(s)+"m"+text+"\x1b[0m"...)
}

// gutter separates a table's columns.
const gutter = "  "

// padding fills a cell to a width in terminal columns.
func padding(cell string, width int) string {
	return strings.Repeat(" ", max(0, width-uniseg.StringWidth(cell)))
}

// A grid aligns tab-separated rows. Columns only ever widen, so that a table
// that is written in several parts stays as straight as it can.
type grid struct {
	// header is printed before the next rows.
	header []string
	widths []int
}

func (g *grid) align(text []byte, color bool) (aligned []byte) {
	var rows [][]string
	if g.header != nil {
		rows = append(rows, strings.Split(strings.ToUpper(strings.Join(g.header, "\t")), "\t"))
	}
	for line := range strings.Lines(string(text)) {
		rows = append(rows, strings.Split(strings.TrimRight(line, "\t\n"), "\t"))
	}
	for _, row := range rows {
		for i, cell := range row {
			if i == len(g.widths) {
				g.widths = append(g.widths, 0)
			}
			g.widths[i] = max(g.widths[i], uniseg.StringWidth(cell))
		}
	}
	for _, row := range rows {
		s := plain
		if g.header != nil {
			s, g.header = bold, nil
		}
		for i, cell := range row {
			if aligned = appendStyled(aligned, cell, s, color); i < len(row)-1 {
				aligned = append(aligned, padding(cell, g.widths[i])+gutter...)
			}
		}
		aligned = append(aligned, '\n')
	}
	return aligned
}
