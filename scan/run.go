package scan

import (
	"context"
	"iter"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/sigscan/sigscan/scan/internal/ordered"
	"github.com/sigscan/sigscan/scan/source"
)

const (
	// jobsAhead lets small files go by while one slow file holds up the order.
	jobsAhead    = 512
	jobsPerYield = 64
	// queuedHits bounds the matches that wait in each queue, for each worker.
	// Four times as many print a million hits 10% slower, through fresh memory.
	queuedHits = 32 << 10
	// An object takes the memory of this many matches.
	objectWeight = 12
	// Weighing a job that stays open keeps to about 12 waiting descriptors a worker.
	openJobWeight = queuedHits / 12
)

// A run is the state of one call to Run.
type run struct {
	*Scanner
	ctx    context.Context
	events *ordered.Queue[event]

	// open has the tasks that have ended, and wait for their consumer.
	mu   sync.Mutex
	open map[*task]struct{}
}

// A task is a job under way.
type task struct {
	Job
	turn   int
	ctx    context.Context
	cancel context.CancelFunc
	// input is nil if the job did not open.
	input   *Input
	locator *locator
	// needed is set once the consumer may want to read the input.
	needed bool
	result Result
}

// An event carries a task's results to Run's goroutine, in order.
type event struct {
	task *task
	found
	// reached, if above zero, is the next Checkpoint's offset.
	reached int64
	problem error
	notice  string
	// last is set on a task's last event, by when it has its result.
	last bool
}

// Run scans the jobs, several at once when they are small, and delivers their
// results in order. It returns the first error of a job's function, or the
// context's. A fault in one input never stops the others.
//
// jobs is read on another goroutine, ahead of the results.
func (s *Scanner) Run(ctx context.Context, jobs iter.Seq[Job]) error {
	runCtx, cancel := context.WithCancel(ctx)
	r := &run{Scanner: s, ctx: runCtx, events: ordered.New[event](jobsAhead, s.options.Workers*queuedHits), open: make(map[*task]struct{})}
	context.AfterFunc(runCtx, r.events.Abandon)

	var group errgroup.Group
	defer func() {
		cancel()
		_ = group.Wait() // faults travel as events, so no goroutine returns one
		for t := range r.open {
			t.close()
		}
	}()
	tasks := make(chan *task, jobsAhead)
	group.Go(func() error {
		defer close(tasks)
		defer r.events.Close()
		for job := range jobs {
			turn, ok := r.events.Reserve()
			if !ok {
				break
			}
			if turn < s.options.Workers {
				group.Go(func() error { r.work(tasks); return nil })
			}
			tasks <- &task{Job: job, turn: turn}
		}
		return nil
	})
	return r.deliver()
}

func (r *run) work(tasks <-chan *task) {
	// One pass serves task after task: for a small file, fresh memory costs as much as the search.
	p := new(pass)
	for t := range tasks {
		if r.ctx.Err() != nil {
			return
		}
		r.scanTask(t, p)
		weight := 0
		// Even when closed, a stream keeps its buffer and its decoder.
		if t.needed || t.input != nil && t.input.stream != nil {
			weight = openJobWeight
		}
		if t.needed {
			r.mu.Lock()
			r.open[t] = struct{}{}
			r.mu.Unlock()
		} else {
			t.close()
		}
		r.events.Put(t.turn, event{task: t, last: true}, weight)
		r.events.Finish(t.turn)
		// Otherwise the consumer and the walk get a core only once the workers have
		// run dry, and then have nothing to run beside.
		if t.turn%jobsPerYield == jobsPerYield-1 {
			runtime.Gosched()
		}
	}
}

func (r *run) scanTask(t *task, p *pass) {
	t.ctx, t.cancel = r.ctx, func() {}
	src, err := r.openSource(t)
	if err != nil {
		r.events.Put(t.turn, event{task: t, problem: err}, 0)
		return
	}
	// Only these have work that can outlast the task's last hit.
	if r.options.MaxCount > 0 || r.options.Locate || src.Size() < 0 {
		t.ctx, t.cancel = context.WithCancel(r.ctx)
	}
	t.input = r.newInput(t.ctx, src)
	p.reset(r, t)
	t.needed = len(p.taps) > 0
	p.parallel = r.fansOut(t, p.to-p.from)
	t.result = p.scan()
}

func (r *run) openSource(t *task) (*source.Source, error) {
	if t.Open != nil {
		return t.Open()
	}
	return source.Open(t.Path, r.options.Source)
}

// fansOut reports whether all workers should share the task. Only the task at
// the head does so, and one that could keep them all busy waits to be there.
func (r *run) fansOut(t *task, length int64) bool {
	src, chunk := t.input.source, int64(r.options.ChunkSize)
	if r.options.Workers == 1 || length <= minSpanChunks*chunk {
		return false
	}
	// Decompression is serial, so several such streams at once use the cores better.
	compressed := src.Size() < 0 && src.Container() != ""
	if !compressed && length > 4*minSpanChunks*chunk*int64(r.options.Workers) {
		r.events.AwaitHead(t.turn)
	}
	return r.events.IsHead(t.turn)
}

func (t *task) close() {
	if t.cancel(); t.input != nil {
		t.locator.wait()
		_ = t.input.source.Close() // it was only read, so a failure loses nothing
	}
}

// release closes a task that was left open for its consumer.
func (r *run) release(t *task) {
	if t.needed {
		t.close()
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.open, t)
	}
}
