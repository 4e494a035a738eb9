package scan

import (
	"io"
	"math/bits"
)

const (
	// A span is what a worker takes at a time. It is many chunks long, because
	// handing over each chunk would cost a good part of searching it.
	minSpanChunks = 4
	maxSpanChunks = 64
	// spansPerWorker keeps the idle time at the end of a file short.
	spansPerWorker = 16
)

// A span is a stretch of an input in which matches may start.
type span struct {
	start, end int64
	// number counts the spans of a pass.
	number int
	// hole is set when the span is zeros in which nothing can start.
	hole bool
	// last is set when the bytes after it are no span's, though its matches may reach them.
	last bool
	// broken is why a stream ends at start.
	broken error
}

// A planner cuts the wanted stretches of an input into spans.
type planner struct {
	*pass
	// The current stretch is [at, until), and later ones follow it.
	at, until int64
	later     []Range
	spanSize  int64
	// dataUntil is the end of the extent that was last found not to be a hole.
	dataUntil int64
	spans     int
}

func newPlanner(p *pass) planner {
	plan := planner{pass: p}
	end := p.to + p.magicReach
	if size := p.input.source.Size(); size >= 0 {
		end = min(end, size)
	}
	if wanted, filtered := p.locator.stretches(p.readFrom, end); filtered {
		plan.later = wanted
	} else {
		plan.at, plan.until = p.readFrom, end
	}

	chunk := int64(p.options.ChunkSize)
	chunks := uint64((end - p.readFrom) / chunk / int64(p.options.Workers*spansPerWorker))
	// A power of two, so that spans do not share the system's huge pages.
	chunks = 1 << (bits.Len64(max(minSpanChunks, min(chunks, maxSpanChunks))) - 1)
	switch {
	case p.input.stream != nil, hasOrdered(p.taps):
		chunks = 1 // a worker cannot get further ahead than one chunk anyway
	case p.options.MaxCount > 0:
		chunks = minSpanChunks
	}
	plan.spanSize = int64(chunks) * chunk
	return plan
}

// next returns the next span, or false when there is none or the pass has stopped.
func (p *planner) next() (span, bool) {
	for p.at >= p.until {
		if len(p.later) == 0 {
			return span{}, false
		}
		p.at, p.until = p.later[0].bounds()
		p.later = p.later[1:]
	}
	s := span{start: p.at, number: p.spans}
	if p.input.stream != nil {
		p.cutStream(&s)
	} else {
		p.cutFile(&s)
	}
	if p.ctx.Err() != nil || s.end <= s.start && s.broken == nil {
		return span{}, false
	}
	p.at, s.last = s.end, s.end >= p.until
	p.spans++
	return s, true
}

func (p *planner) cutFile(s *span) {
	s.end = min(p.until, s.start-s.start%p.spanSize+p.spanSize)
	if p.set.MatchesZeros() {
		return
	}
	if s.start >= p.dataUntil {
		length, hole := p.input.source.Extent(s.start)
		// A match that starts in a hole's last bytes may reach the data after it.
		if hole && length > p.after {
			s.end, s.hole = min(p.until, s.start+length-p.after), true
			return
		}
		p.dataUntil = s.start + length
	}
	// At least the overlap, so that a short extent does not cost a whole one for little.
	s.end = min(s.end, max(p.dataUntil, s.start+p.after))
}

// cutStream takes what has arrived, so that a slow pipe's hits come promptly.
func (p *planner) cutStream(s *span) {
	least := max(1, min(p.after, p.spanSize, p.until-s.start))
	held, ended := p.input.stream.Await(s.start + least + p.after)
	if ended == nil {
		held -= p.after
	}
	s.end = min(p.until, held, s.start+p.spanSize)
	if ended != nil && ended != io.EOF && s.end <= s.start {
		s.end, s.broken, p.until = s.start, ended, s.start
	}
}
