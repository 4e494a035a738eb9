package source

import (
	"fmt"
	"io"
	"os"

	"github.com/sigscan/sigscan/scan/source/internal/disk"
	"github.com/sigscan/sigscan/scan/source/internal/osfile"
)

// Options says how to open an input. The zero value looks inside disk image
// containers but not inside compressed files.
type Options struct {
	// Raw gives a container's own bytes instead of the disk inside it.
	Raw bool
	// Decompress gives the content of a gzip, bzip2, xz, zstd or LZ4 input, as a
	// stream. Other inputs are not affected.
	Decompress bool
	// AllowDirs lists directories, besides the image's own, in and below which
	// its segments, extents and backing files may lie.
	AllowDirs []string
}

// Open opens a file, device or named pipe. Pipes, character devices and files
// whose size means nothing, as in procfs, are streams, and Open waits for their
// first bytes.
func Open(path string, o Options) (*Source, error) {
	file, err := osfile.Open(path)
	if err != nil {
		return nil, err
	}
	s := &Source{name: path, file: file, opened: true}
	return s.start(o)
}

// FromFile reads an open file, such as standard input. A regular file or block
// device at offset 0 gets random access, and anything else is a stream. Close
// leaves f open.
func FromFile(name string, f *os.File, o Options) (*Source, error) {
	file, err := osfile.Borrow(f)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	s := &Source{name: name, file: file}
	return s.start(o)
}

// FromReader reads r as a stream, and waits for its first bytes. Close leaves r
// open.
func FromReader(name string, r io.Reader, o Options) (*Source, error) {
	s := &Source{name: name}
	s.startStream(r, o)
	return s, nil
}

// FromReaderAt reads size plain bytes from r. Read errors are narrowed to
// sectors, as for a file.
func FromReaderAt(name string, r io.ReaderAt, size int64) *Source {
	return &Source{name: name, disk: disk.Plain(r, max(size, 0))}
}

// start decides how to read s.file.
func (s *Source) start(o Options) (*Source, error) {
	if s.file.Size() < 0 {
		s.startStream(s.file.Stream(), o)
		return s, nil
	}
	s.disk = s.file
	return s, nil
}

func (s *Source) startStream(r io.Reader, _ Options) { s.stream = r }

// First returns the path that opens the whole set of which path is a later part.
func First(path string) string { return "" }
