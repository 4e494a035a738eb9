package entropy

import (
	"fmt"
	"io"
	"math"
	"strings"
)

const (
	chartRows = 4
	// gutter is the width of the scale at the left.
	gutter     = 3
	minColumns = 16
	// randomBits is the entropy from which data looks compressed or encrypted.
	randomBits = 7.5
)

const (
	plain  = "\x1b[0m"
	faint  = "\x1b[2m"
	red    = "\x1b[1;31m"
	yellow = "\x1b[33m"
	blue   = "\x1b[34m"
)

// A kind is what a column holds: its mark under the bars, its name in the
// legend and its colour.
type kind struct {
	mark        rune
	name, color string
}

var (
	random     = kind{'#', "compressed or encrypted", yellow}
	ordinary   = kind{'-', "other data", blue}
	filled     = kind{'=', "one repeated byte", faint}
	zeroed     = kind{'0', "zeros", faint}
	unreadable = kind{'!', "unreadable", red}
	unread     = kind{'?', "not read", faint}
)

// A column is one character's width of the chart.
type column struct {
	entropy float64
	kind    kind
}

// Chart draws blocks as bars at most width characters wide, over a line that
// marks what each column holds. The name is printed as it is given.
func Chart(w io.Writer, name string, blocks []Block, width int, color bool) error {
	if len(blocks) == 0 {
		_, err := fmt.Fprintf(w, "%s: no bytes to measure\n", name)
		return err
	}
	width = max(width, gutter+minColumns)
	columns := columnsOf(blocks, width-gutter)
	last := blocks[len(blocks)-1]
	start, end := blocks[0].Offset, last.Offset+last.Length

	var out strings.Builder
	fmt.Fprintf(&out, "%s: entropy in bits per byte, %s in blocks of %s\n",
		name, FormatSize(end-start), FormatSize(blocks[0].Length))
	bars := []rune(" ▁▂▃▄▅▆▇█")
	for row := chartRows - 1; row >= 0; row-- {
		fmt.Fprintf(&out, "%d ┤", (row+1)*8/chartRows)
		writeCells(&out, columns, color, func(c column) rune {
			eighths := int(math.Round(c.entropy * chartRows))
			if c.entropy > 0 {
				eighths = max(eighths, 1)
			}
			return bars[min(max(eighths-8*row, 0), 8)]
		})
	}
	out.WriteString("  └")
	writeCells(&out, columns, color, func(c column) rune { return c.kind.mark })
	writeAxis(&out, start, end, len(columns))
	writeLegend(&out, columns, width)
	_, err := io.WriteString(w, out.String())
	return err
}

// columnsOf shares the blocks out among n columns, repeating them if they are few.
func columnsOf(blocks []Block, n int) []column {
	columns := make([]column, n)
	for i := range columns {
		from := i * len(blocks) / n
		to := max((i+1)*len(blocks)/n, from+1)
		columns[i] = summarize(blocks[from:to])
	}
	return columns
}

// summarize averages blocks. One unreadable byte marks the whole column, and
// one byte of data keeps it from being called zeros.
func summarize(blocks []Block) column {
	mean := Mean(blocks)
	c := column{entropy: mean.Entropy, kind: ordinary}
	switch {
	case mean.Unreadable > 0:
		c.kind = unreadable
	case mean.Read == 0:
		c.kind = unread
	case mean.Zeros == 1:
		c.kind = zeroed
	case c.entropy == 0:
		c.kind = filled
	case c.entropy >= randomBits:
		c.kind = random
	}
	return c
}

func writeCells(out *strings.Builder, columns []column, color bool, cell func(column) rune) {
	current := ""
	for _, c := range columns {
		if color && c.kind.color != current {
			current = c.kind.color
			out.WriteString(plain + current)
		}
		out.WriteRune(cell(c))
	}
	if color {
		out.WriteString(plain)
	}
	out.WriteByte('\n')
}

// writeAxis labels the two ends, and the quarters where there is room.
func writeAxis(out *strings.Builder, start, end int64, columns int) {
	line, last := FormatSize(start), FormatSize(end)
	for quarter := 1; quarter < 4; quarter++ {
		at := columns * quarter / 4
		label := FormatSize(start + (end-start)/4*int64(quarter))
		if at > len(line) && at+len(label) < columns-len(last) {
			line += strings.Repeat(" ", at-len(line)) + label
		}
	}
	fmt.Fprintf(out, "%*s%s %*s\n", gutter, "", line, max(columns-len(line)-1, 0), last)
}

// writeLegend names the marks that are in use.
func writeLegend(out *strings.Builder, columns []column, width int) {
	used := make(map[kind]bool)
	for _, c := range columns {
		used[c.kind] = true
	}
	line := ""
	for _, k := range []kind{random, ordinary, filled, zeroed, unreadable, unread} {
		if !used[k] {
			continue
		}
		entry := fmt.Sprintf("%*s%c %s", gutter, "", k.mark, k.name)
		if line != "" && len(line)+len(entry) > width {
			out.WriteString(line + "\n")
			line = ""
		}
		line += entry
	}
	out.WriteString(line + "\n")
}

// FormatSize writes a number of bytes in binary units, to one decimal place.
func FormatSize(n int64) string {
	if n < 1024 {
		return fmt.Sprintf("%d B", n)
	}
	value, unit := float64(n)/1024, 0
	for ; value >= 1023.95; unit++ {
		value /= 1024
	}
	return fmt.Sprintf("%s %ciB", strings.TrimSuffix(fmt.Sprintf("%.1f", value), ".0"), "KMGTPE"[unit])
}
