package scan

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/sigscan/sigscan/scan/locate"
	"github.com/sigscan/sigscan/scan/source"
	"github.com/sigscan/sigscan/signatures/catalog"
)

// A Hit is a match of a signature, or an object that the catalog found.
type Hit struct {
	Path string
	// Offset is where the match or object starts. In a container or a
	// decompressed stream, it counts from the start of the contents.
	Offset int64
	// Length is -1 for an object whose length is unknown.
	Length int64
	// Signature is the name of the signature or format.
	Signature string
	// Index is the signature's position in the list given to New, or -1 for an object.
	Index int
	// XOR is set when the signature was found under Key.
	XOR bool
	Key byte
	// Object is nil unless the hit is the catalog's.
	Object *catalog.Object
	// Location is nil unless Options.Locate is set.
	Location *locate.Location
}

// An UnsearchedError names bytes that were asked for and could not be searched.
type UnsearchedError struct {
	Path string
	// Range has a Length of -1 when it is the rest of a stream.
	Range Range
	Err   error
}

func (e *UnsearchedError) Error() string {
	r := e.Range
	if r.Length < 0 {
		return fmt.Sprintf("%s: not searched from offset %d on: %v", e.Path, r.Offset, e.Err)
	}
	return fmt.Sprintf("%s: not searched: %d bytes at offsets %d-%d: %v", e.Path, r.Length, r.Offset, r.Offset+r.Length-1, e.Err)
}

// Unwrap returns the cause.
func (e *UnsearchedError) Unwrap() error { return e.Err }

// File returns the hits in a file, device or disk image. An error, such as an
// [UnsearchedError], comes with an empty hit, and more hits may follow it.
func (s *Scanner) File(ctx context.Context, path string) iter.Seq2[Hit, error] {
	return s.hits(ctx, Job{Path: path})
}

// Reader is File for a stream, whose hits have name as their path.
func (s *Scanner) Reader(ctx context.Context, name string, r io.Reader) iter.Seq2[Hit, error] {
	return s.hits(ctx, Job{Path: name, Open: func() (*source.Source, error) {
		return source.FromReader(name, r, s.options.Source)
	}})
}

// ReaderAt is File for size bytes that can be read at any offset.
func (s *Scanner) ReaderAt(ctx context.Context, name string, r io.ReaderAt, size int64) iter.Seq2[Hit, error] {
	return s.hits(ctx, Job{Path: name, Open: func() (*source.Source, error) {
		return source.FromReaderAt(name, r, size), nil
	}})
}

var errLoopEnded = errors.New("the caller's loop ended")

func (s *Scanner) hits(ctx context.Context, job Job) iter.Seq2[Hit, error] {
	return func(yield func(Hit, error) bool) {
		send := func(hit Hit, err error) error {
			if !yield(hit, err) {
				return errLoopEnded
			}
			return nil
		}
		job := job
		job.Problem = func(err error) error { return send(Hit{}, err) }
		job.Hits = func(hits []Hit) error {
			for _, hit := range hits {
				if err := send(hit, nil); err != nil {
					return err
				}
			}
			return nil
		}
		if err := s.Run(ctx, slices.Values([]Job{job})); err != nil && err != errLoopEnded {
			yield(Hit{}, err)
		}
	}
}
