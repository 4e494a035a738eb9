package scan

import (
	"errors"
	"io"
	"runtime"

	"github.com/sigscan/sigscan/scan/internal/search"
	"github.com/sigscan/sigscan/scan/internal/stream"
	"github.com/sigscan/sigscan/scan/source"
)

const (
	// batchWeight is how many matches a worker collects before it hands them on.
	batchWeight = 4096
	// spareBatches is about as many as the queues hold for each worker.
	spareBatches = 2 * queuedHits / batchWeight
)

// A batch is what a worker found in a stretch of a span.
type batch struct {
	found
	// through is past every match of a pattern in this batch and the earlier ones.
	through int64
	// unsearched is a stretch that ends at through.
	unsearched            *UnsearchedError
	read, mapped, skipped int64
}

// A worker searches one span at a time. It is kept between inputs for its
// buffer and its searcher.
type worker struct {
	searcher *search.Searcher
	buffer   []byte

	*pass
	span  span
	batch batch
	put   func(batch) bool
	// handedOn is the through of the last batch.
	handedOn int64
	// inMapping is set while the batch holds matches from mapped memory.
	inMapping bool
	stopped   bool
}

func (s *Scanner) takeWorker() *worker {
	s.mu.Lock()
	defer s.mu.Unlock()
	if last := len(s.idle) - 1; last >= 0 {
		w := s.idle[last]
		s.idle = s.idle[:last]
		return w
	}
	return &worker{searcher: s.set.NewSearcher()}
}

func (s *Scanner) returnWorker(w *worker) {
	*w = worker{searcher: w.searcher, buffer: w.buffer}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.idle = append(s.idle, w)
}

// searchSpan puts the span's batches, and reports whether the pass goes on.
func (w *worker) searchSpan(p *pass, s span, put func(batch) bool) bool {
	*w = worker{searcher: w.searcher, buffer: w.buffer, pass: p, span: s, put: put, handedOn: s.start}
	switch {
	case s.broken != nil:
		w.batch.unsearched = &UnsearchedError{p.path, Range{s.start, -1}, s.broken}
	case s.hole:
		w.tap(Block{Offset: s.start, Length: s.end - s.start})
		w.batch.skipped = s.end - s.start
	case p.mapping.suits(s) && w.searchMapped():
		return true
	default:
		for at := w.handedOn; at < s.end && w.goesOn(); {
			end := min(s.end, at+int64(p.options.ChunkSize))
			w.readChunk(at, end)
			w.endChunk(end)
			at = end
		}
	}
	w.endTaps()
	return w.goesOn() && w.handOn(s.end)
}

func (w *worker) goesOn() bool { return !w.stopped && w.ctx.Err() == nil }

// endChunk hands the chunk's hits on at once when the scan may stop at one of them.
func (w *worker) endChunk(end int64) {
	if w.options.MaxCount > 0 && !w.batch.empty() && w.goesOn() && w.handOn(end) {
		runtime.Gosched()
	}
}

func (w *worker) handOn(through int64) bool {
	// Past the end of a file that shrank, a mapped page reads as zeros that were never there.
	if w.inMapping && !w.mapping.Intact(min(through+w.after, w.input.Size())) {
		w.stopped = true
		return false
	}
	w.batch.through, w.handedOn = through, through
	w.stopped = !w.put(w.batch)
	w.batch = batch{}
	return !w.stopped
}

// readChunk searches for the matches that start in [start, end). It searches
// each readable run of bytes on its own, and reports what lies between them.
func (w *worker) readChunk(start, end int64) {
	at, until := max(0, start-w.before), end+w.after
	if size := w.input.source.Size(); size >= 0 {
		until = min(until, size)
	}
	blamed := end
	if w.span.last && end == w.span.end {
		blamed = until
	}
	for at < blamed && w.goesOn() {
		data := w.room(at, int(until-at))
		n, err := w.input.ReadAt(data, at)
		if from, to := max(at, start), min(at+int64(n), end); from < to {
			w.tap(Block{Offset: from, Length: to - from, Data: data[from-at : to-at]})
			w.batch.read += to - from
			w.searchWindow(window{data[:n], at}, from, to)
		}
		// The planner reports a stream that breaks before the range's end.
		leftToPlanner := !w.span.last && err != stream.ErrOutsideWindow
		if n == len(data) || w.input.stream != nil && (err == io.EOF || leftToPlanner) {
			return
		}
		at = w.skipDamage(at+int64(n), until, err, start, blamed)
	}
}

// skipDamage reports the part of a read error that lies in [start, end), and
// returns where reading can go on.
func (w *worker) skipDamage(at, until int64, err error, start, end int64) int64 {
	if damage, ok := errors.AsType[*source.ReadError](err); ok {
		until, err = max(at+1, min(until, damage.Offset+damage.Length)), damage.Err
	}
	if from, to := max(at, start), min(until, end); from < to && w.goesOn() {
		w.tapDamage(from, min(to, w.span.end), err)
		w.batch.unsearched = &UnsearchedError{w.path, Range{from, to - from}, err}
		w.handOn(min(to, w.span.end))
	}
	return until
}

// tapDamage shows the taps what could not be read, with any filler stored for it.
func (w *worker) tapDamage(from, to int64, cause error) {
	b := Block{Offset: from, Length: to - from, Unreadable: true}
	if len(w.taps) > 0 && from < to && errors.Is(cause, source.ErrFiller) {
		filler := w.room(from, int(b.Length))
		if n, _ := w.input.source.ReadStoredAt(filler, from); n == len(filler) {
			b.Data = filler
		}
	}
	w.tap(b)
}

// room returns n bytes of the buffer, aligned as the offset is, which the
// kernel copies to fastest.
func (w *worker) room(offset int64, n int) []byte {
	const cacheLine, smallest = 64, 64 << 10
	if len(w.buffer) < n+cacheLine {
		w.buffer = make([]byte, max(smallest, n+cacheLine, min(2*len(w.buffer), w.options.ChunkSize)))
	}
	return w.buffer[offset%cacheLine:][:n]
}
