package main

import (
	"context"
	"fmt"
	"io/fs"
	"iter"
	"math/bits"
	"os"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/walk"
	"github.com/sigscan/sigscan/scan"
	"github.com/sigscan/sigscan/scan/source"
)

// A piece is an entry of the walk, and the range of it that this run scans.
type piece struct {
	walk.Entry
	// part is nil for the whole input.
	part *scan.Range
}

// pieces returns what this run scans, in order.
func pieces(o *options.Options) (iter.Seq[piece], error) {
	if o.Shards > 0 {
		return shardPieces(o)
	}
	return func(yield func(piece) bool) {
		for entry := range walk.Paths(o.Paths, o.Walk) {
			if !yield(piece{Entry: entry}) {
				return
			}
		}
	}, nil
}

// isPipe reports whether an input can be read only once, so that it must not
// be opened merely to be measured.
func isPipe(path string) bool {
	if path == walk.Stdin {
		return true
	}
	info, err := os.Stat(path)
	return err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) != 0
}

// openInput gives up on a pipe when ctx ends, since its opening waits for a writer.
func openInput(ctx context.Context, entry walk.Entry, o source.Options) (*source.Source, error) {
	open := func() (*source.Source, error) {
		if entry.Path == walk.Stdin {
			return source.FromFile(walk.Stdin, os.Stdin, o)
		}
		return source.Open(entry.Path, o)
	}
	if !entry.Named || !isPipe(entry.Path) {
		return open()
	}
	var src *source.Source
	opened := make(chan error, 1)
	go func() {
		var err error
		src, err = open()
		opened <- err
	}()
	select {
	case err := <-opened:
		return src, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// overlap returns the part of an input of that size that lies in every range.
// A size of -1 is unknown, and so may the length be.
func overlap(size int64, ranges ...*scan.Range) scan.Range {
	from, to := int64(0), size
	for _, r := range ranges {
		if r == nil {
			continue
		}
		from = max(from, r.Offset)
		if end := r.Offset + r.Length; r.Length >= 0 && (to < 0 || end < to) {
			to = end
		}
	}
	if to < 0 {
		return scan.Range{Offset: from, Length: -1}
	}
	return scan.Range{Offset: from, Length: max(0, to-from)}
}

// inputSize returns the size of the disk in an input, or -1 for a stream.
func inputSize(path string, o source.Options) (int64, error) {
	src, err := source.Open(path, o)
	if err != nil {
		return 0, err
	}
	defer src.Close()
	return src.Size(), nil
}

// totalBytes estimates the work for the progress bar, or returns -1.
func totalBytes(o *options.Options, all iter.Seq[piece]) (total int64) {
	for p := range all {
		size := int64(0)
		switch {
		case !p.IsInput():
		case o.Scan.Source.Decompress || p.Named && isPipe(p.Path):
			return -1
		case p.Named || p.part != nil:
			size, _ = inputSize(p.Path, o.Scan.Source) // the scan reports a failed open
		default:
			if info, err := os.Stat(p.Path); err == nil {
				size = info.Size()
			}
		}
		length := overlap(size, o.Range(), p.part).Length
		if length < 0 {
			return -1
		}
		total += length
	}
	return total
}

// shardPieces lays the inputs end to end, and returns the shard's equal share.
// Every shard must come to the same plan, so each reports any input that it
// could not measure.
func shardPieces(o *options.Options) (iter.Seq[piece], error) {
	type measured struct {
		walk.Entry
		// asked has a Length of -1 for a stream, which cannot be split.
		asked  scan.Range
		weight uint64
	}
	var all []measured
	var total uint64
	for entry := range walk.Paths(o.Paths, o.Walk) {
		m := measured{Entry: entry, asked: scan.Range{Length: -1}, weight: 1}
		if entry.IsInput() {
			if isPipe(entry.Path) {
				return nil, fmt.Errorf("--shard cannot go with %s: a pipe cannot be shared out", entry.Path)
			}
			var size int64
			if size, m.Err = inputSize(entry.Path, o.Scan.Source); size >= 0 && o.Mode != options.Identify {
				m.asked = overlap(size, o.Range())
				m.weight = uint64(max(1, m.asked.Length))
			} else if info, err := os.Stat(entry.Path); err == nil && size < 0 {
				m.weight = uint64(max(1, info.Size()))
			}
		}
		var carry uint64
		if total, carry = bits.Add64(total, m.weight, 0); carry != 0 {
			return nil, fmt.Errorf("--shard: with %s, the inputs are past the limit of 16 EiB", entry.Path)
		}
		all = append(all, m)
	}
	boundary := func(shard int) uint64 {
		high, low := bits.Mul64(total, uint64(shard))
		quotient, _ := bits.Div64(high, low, uint64(o.Shards))
		return quotient
	}
	from, to := boundary(o.Shard-1), boundary(o.Shard)
	return func(yield func(piece) bool) {
		var start uint64
		for _, m := range all {
			p, mine := piece{Entry: m.Entry}, from <= start && start < to
			if first, last := max(from, start), min(to, start+m.weight); m.asked.Length > 0 && first < last {
				p.part, mine = &scan.Range{Offset: m.asked.Offset + int64(first-start), Length: int64(last - first)}, true
			}
			if start += m.weight; (mine || m.Err != nil) && !yield(p) {
				return
			}
		}
	}, nil
}
