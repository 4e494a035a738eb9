package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/entropy"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/output"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/walk"
	"github.com/sigscan/sigscan/scan"
	"github.com/sigscan/sigscan/signatures"
	"github.com/sigscan/sigscan/signatures/catalog"
)

// A view prints a run's results as its mode has them.
type view struct {
	*output.Writer
	// printer is nil unless hits are printed.
	printer output.Printer
	// bareCount is set when -c prints a number with no path.
	bareCount bool
	// claims has the extensions that claim a format which --identify would know.
	claims map[string]bool
}

func newView(r *scanRun) *view {
	v, out := &view{}, r.out
	// Counts and names look the same on a terminal as in a pipe.
	lines := out.format
	if lines == output.Table {
		lines = output.TSV
	}
	switch r.Mode {
	case options.Hits:
		v.setUpHits(r)
	case options.Count:
		if v.bareCount = lines == output.TSV && len(r.Paths) == 1 && !walk.IsDir(r.Paths[0]); v.bareCount {
			v.Writer = out.newWriter(lines, "count")
		} else {
			v.Writer = out.newWriter(lines, "path", "count")
		}
	case options.Names:
		v.Writer = out.newWriter(lines, "path")
	case options.Identify:
		v.Writer, v.claims = out.newWriter(out.format, "path", "signature", "mime", "status", "extension", "detail"), claims(r.targets.formats)
	case options.Entropy:
		if v.Writer = out.newWriter(output.Table); out.format != output.Table {
			v.Writer = out.newWriter(out.format, "path", "offset", "length", "entropy", "zeros", "unreadable")
		}
	default:
		v.Writer = out.newWriter(output.TSV)
	}
	v.NUL = r.NUL
	if r.Shard <= 1 && out.size == 0 {
		v.Header()
	}
	return v
}

func (v *view) setUpHits(r *scanRun) {
	fields := output.Fields{
		Formats: r.targets.formatNames(), Context: r.Context, Locate: r.Has("locate", "state", "partition"),
		XOR: r.targets.anyForm(func(f signatures.Form) bool { return f.XOR }),
	}
	for i := range r.targets.signatures {
		fields.Signatures = append(fields.Signatures, r.targets.signatures[i].Name)
	}
	if r.out.format == output.Table {
		v.Writer = r.out.newWriter(output.Table)
		v.printer = output.NewHitTable(v.Writer, fields, r.out.width())
	} else {
		v.Writer = r.out.newWriter(r.out.format, fields.Columns()...)
		v.printer = output.NewHitRows(v.Writer, fields)
	}
}

func (v *view) begin(in *inputRun) {
	src := in.input.Source()
	if v.printer != nil {
		v.printer.Begin(output.Input{Path: in.Path, Container: src.Container(), Size: src.Size(), Data: in.input, Continued: in.at.Hits > 0})
	}
	// A table's heading and jsonl's container key say the same.
	unmarked := in.out.format == output.TSV || in.out.format == output.CSV
	if in.Mode&(options.Hits|options.Entropy) != 0 && unmarked && src.Container() != "" && src.Size() >= 0 {
		in.tell(fmt.Sprintf("offsets are into the disk inside this %s image (%d bytes)", src.Container(), src.Size()))
	}
}

func (v *view) hits(in *inputRun, hits []scan.Hit) {
	if v.printer != nil {
		v.printer.Print(hits)
	} else if in.Mode == options.Identify {
		first := hits[0]
		in.identity = &first
	}
}

func (v *view) end(in *inputRun) {
	switch in.Mode {
	case options.Count:
		if !v.bareCount {
			v.Path(in.Path)
		}
		v.Number(in.record.Hits)
		v.EndRow()
	case options.Names:
		if in.record.Hits > 0 {
			v.Path(in.Path)
			v.EndRow()
		}
	case options.Identify:
		v.identity(in)
	case options.Entropy:
		if in.profile != nil {
			v.entropy(in, in.profile.Blocks())
		}
		if in.tooManyBlocks.Load() {
			in.fault(fmt.Errorf("--entropy-block %d makes more than the limit of %d blocks; use larger ones, or --start and --length", in.EntropyBlock, mostEntropyBlocks))
		}
	}
}

// claims returns the main extensions of the formats that people keep their work in.
func claims(formats []catalog.Format) map[string]bool {
	claimed := make(map[string]bool)
	for _, f := range formats {
		if len(f.Extensions) > 0 && slices.Contains([]string{"image", "audio", "video", "document", "archive", "compressed"}, f.Group) {
			claimed["."+f.Extensions[0]] = true
		}
	}
	return claimed
}

func (v *view) identity(in *inputRun) {
	name := in.Path
	if in.record.Container != "" {
		name = strings.TrimSuffix(name, filepath.Ext(name)) // the extension is the compression's
	}
	object := &catalog.Object{Format: &catalog.Format{Name: "unknown"}}
	mismatch := v.claims[strings.ToLower(filepath.Ext(name))] && in.input.Size() != 0
	if in.identity != nil {
		object = in.identity.Object
		mismatch = object.Format.Contradicts(name)
	}
	v.Path(in.Path)
	v.Text(object.Format.Name)
	v.Text(cmp.Or(object.Format.MIME, "application/octet-stream"))
	v.Optional(string(object.Status))
	if mismatch {
		v.Text("mismatch")
	} else {
		v.Text("ok")
	}
	v.Optional(object.Detail)
	v.Extra("container", in.record.Container)
	v.EndRow()
}

func (v *view) entropy(in *inputRun, blocks []entropy.Block) {
	const usualWidth = 80
	if in.out.format == output.Table {
		_ = entropy.Chart(v, output.Escape(in.Path), blocks, cmp.Or(in.out.width(), usualWidth), v.Color) // the Writer keeps the error
		return
	}
	for _, b := range blocks {
		v.Path(in.Path)
		v.Number(b.Offset)
		v.Number(b.Length)
		if b.Read > 0 {
			v.Fraction(b.Entropy)
			v.Fraction(b.Zeros)
		} else {
			v.Null()
			v.Null()
		}
		v.Number(b.Unreadable)
		v.Extra("container", in.record.Container)
		v.EndRow()
	}
}
