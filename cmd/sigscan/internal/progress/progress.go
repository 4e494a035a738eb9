// Package progress draws a progress bar that keeps out of the way of other output.
package progress

import (
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
)

const (
	redrawEvery = 100 * time.Millisecond
	// settle gives a program further down a pipe time to print what it was sent.
	settle = 200 * time.Millisecond
	// eraseLine also removes what a narrower bar would leave of a wider one.
	eraseLine = "\r\x1b[K"
)

// A Bar shows the bytes done, the rate and the time left. A nil Bar shows nothing.
type Bar struct {
	done, total atomic.Int64
	stop        chan struct{}
	stopped     sync.WaitGroup

	mu         sync.Mutex
	screen     io.Writer
	terminal   bool
	bar        *progressbar.ProgressBar
	visible    bool
	quietUntil time.Time
}

// Start shows a bar on screen once delay has passed. measure is called then,
// on a goroutine of its own, for the total, or -1 if that cannot be known.
func Start(screen io.Writer, terminal bool, delay time.Duration, measure func() int64) *Bar {
	b := &Bar{screen: screen, terminal: terminal, stop: make(chan struct{})}
	b.total.Store(-1)
	// The library draws into nothing, and the line is taken from it when it is wanted.
	b.bar = progressbar.NewOptions64(-1,
		progressbar.OptionSetWriter(io.Discard),
		progressbar.OptionShowBytes(true),
		progressbar.OptionUseIECUnits(true),
		progressbar.OptionShowCount(),
		progressbar.OptionSetPredictTime(true),
		progressbar.OptionSetWidth(20),
		progressbar.OptionSpinnerType(9),
		progressbar.OptionSetSpinnerChangeInterval(0),
	)
	b.stopped.Go(func() {
		timer := time.NewTimer(delay)
		defer timer.Stop()
		var measuring sync.Once
		for {
			select {
			case <-b.stop:
				return
			case <-timer.C:
				measuring.Do(func() { go func() { b.total.Store(measure()) }() })
				b.redraw()
				timer.Reset(redrawEvery)
			}
		}
	})
	return b
}

// Add counts n more bytes as done.
func (b *Bar) Add(n int64) {
	if b != nil {
		b.done.Add(n)
	}
}

func (b *Bar) redraw() {
	b.mu.Lock()
	defer b.mu.Unlock()
	done := b.done.Load()
	// The total is an estimate, and a bar that reaches it would stop for good.
	if total := b.total.Load(); total >= 0 && b.bar.GetMax64() != max(total, done+1) {
		b.bar.ChangeMax64(max(total, done+1))
	}
	_ = b.bar.Set64(done) // it fails only past the maximum
	if time.Now().After(b.quietUntil) {
		b.show(b.bar.String())
		b.visible = true
	}
}

func (b *Bar) show(line string) {
	if b.terminal {
		line = eraseLine + line
	}
	_, _ = io.WriteString(b.screen, line) // progress is not worth failing for
}

func (b *Bar) hide() {
	switch {
	case !b.visible:
	case b.terminal:
		b.show("")
	default:
		b.show("\n")
	}
	b.visible = false
}

// Stop removes the bar. Where the screen is a log, its last state stays.
func (b *Bar) Stop() {
	if b == nil {
		return
	}
	close(b.stop)
	b.stopped.Wait()
	if !b.terminal {
		b.quietUntil = time.Time{}
		b.bar.ChangeMax64(max(1, b.done.Load(), b.total.Load()))
		_ = b.bar.Set64(b.done.Load()) // it fails only past the maximum
		b.show(b.bar.String())
		b.visible = true
	}
	b.hide()
}

// Around takes the bar off the screen while write runs.
func (b *Bar) Around(write func()) {
	if b != nil {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.hide()
		defer func() { b.quietUntil = time.Now().Add(settle) }()
	}
	write()
}
