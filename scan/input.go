package scan

import (
	"context"

	"github.com/sigscan/sigscan/scan/internal/stream"
	"github.com/sigscan/sigscan/scan/source"
)

// streamHistory is how far before a hit a stream can still be read. It covers
// the catalog's look behind, and the context of a hit.
const streamHistory = 128 << 10

// An Input is the open source of a job. It can be read from [Job.Hits], and
// until [Job.End] returns if the job has taps.
type Input struct {
	ctx    context.Context
	source *source.Source
	// stream is nil when the source can be read at any offset.
	stream *stream.Buffer
}

// Source describes the input. Read it through the Input, which buffers a stream.
func (in *Input) Source() *source.Source { return in.source }

// Size returns the input's size, which for a stream is -1 until its end is read.
func (in *Input) Size() int64 {
	if in.stream != nil {
		return in.stream.Size()
	}
	return in.source.Size()
}

// ReadAt implements io.ReaderAt. A stream can be read from 128 KiB before the
// hits being delivered to StreamBuffer bytes after them.
func (in *Input) ReadAt(p []byte, off int64) (int, error) {
	// This ends a check that is following a long object when the scan stops.
	if err := in.ctx.Err(); err != nil {
		return 0, err
	}
	if in.stream != nil {
		return in.stream.ReadAt(p, off)
	}
	return in.source.ReadAt(p, off)
}

func (s *Scanner) newInput(ctx context.Context, src *source.Source) *Input {
	in := &Input{ctx: ctx, source: src}
	if src.Size() < 0 {
		// Enough to keep the workers busy while the merge holds its hits back.
		chunks := int64(2*s.options.Workers+2) * int64(s.options.ChunkSize)
		ahead := streamHistory + s.magicReach + 2*s.after + max(chunks, 1<<20)
		in.stream = stream.New(src, ahead, ahead+StreamBuffer+1)
		context.AfterFunc(ctx, in.stream.Stop)
	}
	return in
}

// release lets go of the part of a stream that hits from off on do not need.
func (in *Input) release(off int64) {
	if in.stream != nil {
		in.stream.Release(off - streamHistory)
	}
}
