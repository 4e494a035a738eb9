package main

import (
	"context"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"
)

// catchAfter is how long a run may go before it catches signals, if it has
// nothing to lose yet. Catching them starts two threads, which is a tenth of a short run.
const catchAfter = 20 * time.Millisecond

// interruptible returns a context that Ctrl-C cancels once catch has been
// called, which happens by itself after catchAfter. A second Ctrl-C kills the process.
func interruptible() (ctx context.Context, catch func()) {
	ctx, cancel := context.WithCancel(context.Background())
	catch = sync.OnceFunc(func() {
		signals := make(chan os.Signal, 1)
		signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
		go func() {
			<-signals
			signal.Stop(signals)
			cancel()
		}()
	})
	time.AfterFunc(catchAfter, catch)
	return ctx, catch
}
