package main

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"

	"golang.org/x/term"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/output"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/record"
)

// A destination is where the output goes: standard output or the -o file.
type destination struct {
	*console
	file     *os.File
	name     string
	format   output.Format
	color    bool
	terminal bool
	// seen is set when the output may end up on the screen.
	seen bool
	// beforeWrite may be nil.
	beforeWrite func()

	// size and checksum describe what has been written, when table is set.
	table    *crc32.Table
	size     int64
	checksum uint32
}

// openDestination leaves a resumable output's contents for rewind to deal with.
func openDestination(c *console, o *options.Options) (*destination, error) {
	d := &destination{console: c, file: os.Stdout, name: "standard output", format: o.Format}
	if o.Output != "" && o.Output != "-" {
		flags := os.O_WRONLY | os.O_CREATE | os.O_TRUNC
		if o.Resume != "" {
			flags = os.O_RDWR | os.O_CREATE
		}
		var err error
		if d.file, err = os.OpenFile(o.Output, flags, 0o666); err != nil {
			return nil, err
		}
		d.name = o.Output
	}
	info, err := d.file.Stat()
	regular := err == nil && info.Mode().IsRegular()
	if o.Resume != "" {
		if !regular || d.file == os.Stdout {
			return nil, fmt.Errorf("--resume needs a regular file for --output, and %s is not one", d.name)
		}
		if err := lockFile(d.file); err != nil {
			return nil, fmt.Errorf("%s: %w", d.name, err)
		}
		d.table = crc32.MakeTable(crc32.Castagnoli)
	}
	d.terminal, d.seen = !regular && isTerminal(d.file), !regular
	if d.format == "" {
		d.format = output.TSV
		if d.terminal && !o.NUL && o.Shards == 0 {
			d.format = output.Table
		}
	}
	d.color = o.Color == options.Always || o.Color == options.Auto && d.terminal && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" && enableColor(d.file)
	if o.Color == options.Always && d.format != output.Table {
		c.say("--color colours only --format table")
	}
	return d, nil
}

// rewind cuts a resumable output back to a state, once it is sure to be that state's.
func (d *destination) rewind(state *record.State) error {
	digest := crc32.New(d.table)
	n, err := io.CopyN(digest, d.file, state.OutputSize)
	if err != nil && err != io.EOF {
		return err
	}
	if n != state.OutputSize || digest.Sum32() != state.OutputCRC32C {
		return fmt.Errorf("the output %s has changed", d.name)
	}
	d.size, d.checksum = n, state.OutputCRC32C
	return d.file.Truncate(n)
}

func (d *destination) Write(p []byte) (n int, err error) {
	if d.beforeWrite != nil {
		d.beforeWrite()
	}
	if d.seen {
		d.bar.Around(func() { n, err = d.file.Write(p) })
	} else {
		n, err = d.file.Write(p)
	}
	if d.table != nil {
		d.size, d.checksum = d.size+int64(n), crc32.Update(d.checksum, d.table, p[:n])
	}
	if err != nil {
		err = fmt.Errorf("writing the output: %w", err)
	}
	return n, err
}

// width returns the terminal's width in columns, or 0.
func (d *destination) width() int {
	if !d.terminal {
		return 0
	}
	width, _, _ := term.GetSize(int(d.file.Fd())) // 0 stands for unknown
	return max(0, width)
}

func (d *destination) newWriter(format output.Format, columns ...string) *output.Writer {
	w := output.NewWriter(d, format, columns...)
	w.Color = d.color
	return w
}

// finish flushes the rows and closes the file, where a full disk may first show.
func (d *destination) finish(rows *output.Writer) error {
	err := rows.Flush()
	if d.file != os.Stdout {
		err = errors.Join(err, d.file.Close())
	}
	return err
}
