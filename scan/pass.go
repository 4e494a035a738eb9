package scan

import (
	"context"
	"fmt"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/sigscan/sigscan/scan/internal/ordered"
	"github.com/sigscan/sigscan/signatures"
	"github.com/sigscan/sigscan/signatures/catalog"
)

// identifyWork is enough to tell the kind of a ZIP or OLE2 file, and no more.
const identifyWork = 8 << 20

// A pass goes once over a range of one input: a planner cuts it into spans,
// workers search them, and a merger puts their batches in order.
type pass struct {
	*Scanner
	ctx     context.Context
	path    string
	input   *Input
	checker *catalog.Checker
	locator *locator
	taps    []*tap
	mapping *mapping
	task    *task
	events  *ordered.Queue[event]
	merger  *merger

	// Hits start in [from, to). Reading starts at readFrom, which is earlier
	// only for a stream, as that cannot be gone back over for earlier parts.
	readFrom, from, to int64
	// partsOnly is set for a pass that only looks for the parts of objects.
	partsOnly bool
	parallel  bool
}

// reset makes p the pass over a task's whole range.
func (p *pass) reset(r *run, t *task) {
	*p = pass{Scanner: r.Scanner, ctx: t.ctx, path: t.Path, input: t.input, task: t, events: r.events, merger: p.merger}
	from, to := r.options.Range.bounds()
	jobFrom, jobTo := t.Range.bounds()
	p.from, p.to = max(from, jobFrom, t.Resume.Offset), min(to, jobTo)
	p.readFrom = p.from

	size := t.input.source.Size()
	var limits catalog.Limits
	if size >= 0 {
		p.to = min(p.to, size)
	} else {
		limits.Horizon = StreamBuffer
	}
	if r.options.Identify {
		limits.Work = identifyWork
	}
	if r.recognizer != nil {
		p.checker = r.recognizer.NewChecker(t.input, size, limits)
		if size < 0 {
			p.readFrom = max(0, p.from-catalog.PartReach)
		}
	}
	if r.options.Locate {
		t.locator = newLocator(t, &r.options)
		p.locator = t.locator
	}
	if t.Taps != nil {
		p.taps = newTaps(t.Taps(t.input))
	}
}

// send queues an event for the job, and reports whether the pass goes on.
func (p *pass) send(e event) bool {
	if e.task = p.task; !e.empty() && !e.task.needed {
		e.task.needed = true
	}
	return p.events.Put(e.task.turn, e, e.weight()) && p.ctx.Err() == nil
}

// scan runs the pass, and sends everything that it finds.
func (p *pass) scan() Result {
	if !p.locator.start(p) || p.from >= p.to {
		return Result{}
	}
	p.checkEndAnchors()
	p.input.release(p.readFrom)
	p.mapping = p.newMapping()
	defer p.mapping.close()

	if p.merger == nil {
		p.merger = new(merger)
	}
	m := p.merger
	m.reset(p)
	p.search(m.add)
	m.finish()
	return m.result
}

// checkEndAnchors reports the signatures that a stream's buffer cannot place.
func (p *pass) checkEndAnchors() {
	if p.input.stream == nil {
		return
	}
	for i := range p.signatures {
		if sig := &p.signatures[i]; sig.Place.Anchor == signatures.FromEnd && sig.Place.Offset > StreamBuffer {
			p.send(event{problem: fmt.Errorf("%s: not searched for %q: it lies %d bytes before the end, and a stream is held for only %d",
				p.path, sig.Name, sig.Place.Offset, StreamBuffer)})
		}
	}
}

// search passes the batches of every span to merge, in order, until it returns false.
func (p *pass) search(merge func(batch) bool) {
	if p.parallel {
		p.fanOut(merge)
		return
	}
	plan := newPlanner(p)
	w := p.takeWorker()
	defer p.returnWorker(w)
	for {
		s, ok := plan.next()
		if !ok || !w.searchSpan(p, s, merge) {
			return
		}
	}
}

func (p *pass) fanOut(merge func(batch) bool) {
	plan := newPlanner(p)
	// A wide window keeps the others busy while one worker follows a large
	// object. A scan that may stop at any hit reads little ahead.
	window := 64 * p.options.Workers
	if p.options.MaxCount > 0 {
		window = 2 * p.options.Workers
	}
	batches := ordered.New[batch](window, p.options.Workers*queuedHits)
	defer context.AfterFunc(p.ctx, batches.Abandon)()

	var planning sync.Mutex
	next := func() (s span, turn int, ok bool) {
		planning.Lock()
		defer planning.Unlock()
		if s, ok = plan.next(); !ok {
			batches.Close()
			return s, 0, false
		}
		turn, ok = batches.Reserve()
		return s, turn, ok
	}
	var workers errgroup.Group
	for range p.options.Workers {
		workers.Go(func() error {
			w := p.takeWorker()
			defer p.returnWorker(w)
			for {
				s, turn, ok := next()
				if !ok || !w.searchSpan(p, s, func(b batch) bool { return batches.Put(turn, b, b.weight()) }) {
					return nil
				}
				batches.Finish(turn)
			}
		})
	}
	for {
		if b, ok := batches.Take(); !ok || !merge(b) {
			break
		}
	}
	batches.Abandon()
	_ = workers.Wait() // faults travel in batches, so no worker returns one
}
