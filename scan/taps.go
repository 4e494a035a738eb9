package scan

import (
	"context"
	"slices"
	"sync"
)

// A tap is a Tap, with a turnstile that lets spans through in order.
type tap struct {
	Tap
	mu    sync.Mutex
	moved sync.Cond
	// span is the number of the span whose turn it is.
	span int
}

func newTaps(given []Tap) []*tap {
	taps := make([]*tap, len(given))
	for i := range given {
		taps[i] = &tap{Tap: given[i]}
		taps[i].moved.L = &taps[i].mu
	}
	return taps
}

func hasOrdered(taps []*tap) bool {
	return slices.ContainsFunc(taps, func(t *tap) bool { return t.Ordered })
}

// await waits for a span's turn, and reports false if the pass stops first.
func (t *tap) await(ctx context.Context, span int) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.span < span {
		defer context.AfterFunc(ctx, func() { t.pass(-1) })()
	}
	for t.span < span && ctx.Err() == nil {
		t.moved.Wait()
	}
	return ctx.Err() == nil
}

// pass ends a span's turn, and wakes those that wait.
func (t *tap) pass(span int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.span = max(t.span, span+1)
	t.moved.Broadcast()
}

// tap shows the taps the part of a block that lies in the job's range.
func (w *worker) tap(b Block) {
	from, to := max(b.Offset, w.from), min(b.Offset+b.Length, w.to)
	if len(w.taps) == 0 || from >= to {
		return
	}
	if b.Data != nil {
		b.Data = b.Data[from-b.Offset : to-b.Offset]
	}
	b.Offset, b.Length = from, to-from
	for _, t := range w.taps {
		if t.Ordered && !t.await(w.ctx, w.span.number) {
			return
		}
		t.See(b)
		// Passing on at once lets the next span use this tap while this one uses the next.
		if to == w.span.end {
			t.pass(w.span.number)
		}
	}
}

func (w *worker) endTaps() {
	for _, t := range w.taps {
		if t.Ordered && t.await(w.ctx, w.span.number) {
			t.pass(w.span.number)
		}
	}
}
