package main

import (
	"context"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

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
	if err := refuseRepeatedPipes(o.Paths); err != nil {
		return nil, err
	}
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

func statInput(path string) (fs.FileInfo, error) {
	if path == walk.Stdin {
		return os.Stdin.Stat()
	}
	return os.Stat(path)
}

// readsOnce reports whether an input is a pipe, tape or the like, which must not
// be opened merely to be measured. On macOS, character devices include raw disks.
func readsOnce(path string) bool {
	if path == walk.Stdin {
		return true
	}
	info, err := os.Stat(path)
	if err == nil && info.Mode()&fs.ModeCharDevice != 0 {
		return !strings.HasPrefix(filepath.Base(realPath(path)), "rdisk") && runtime.GOOS != "windows"
	}
	return err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) != 0
}

// refuseRepeatedPipes keeps two readers from each getting a part of one pipe.
func refuseRepeatedPipes(paths []string) error {
	var pipes []fs.FileInfo
	for _, path := range paths {
		if info, err := statInput(path); err == nil && readsOnce(path) {
			if slices.ContainsFunc(pipes, func(earlier fs.FileInfo) bool { return os.SameFile(earlier, info) }) {
				return fmt.Errorf("%s is given twice, and can be read only once", path)
			}
			pipes = append(pipes, info)
		}
	}
	return nil
}

func openInput(path string, o source.Options) (*source.Source, error) {
	if path == walk.Stdin {
		return source.FromFile(walk.Stdin, os.Stdin, o)
	}
	return source.Open(path, o)
}

// openPipe gives up when ctx ends, since opening a pipe waits for its writer.
func openPipe(ctx context.Context, path string, o source.Options) (*source.Source, error) {
	var src *source.Source
	opened := make(chan error, 1)
	go func() {
		var err error
		src, err = openInput(path, o)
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
		case o.Scan.Source.Decompress || p.Named && readsOnce(p.Path):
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
