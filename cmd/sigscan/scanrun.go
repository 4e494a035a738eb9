package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"sync"
	"time"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/progress"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/record"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/report"
	"github.com/sigscan/sigscan/scan"
)

const (
	// progressDelay keeps the bar away from work that is soon over.
	progressDelay = 500 * time.Millisecond
	// flushEvery is how long hits may wait in the buffer when nobody is watching.
	flushEvery = 200 * time.Millisecond
)

// errAnswered ends a -q run at its first hit.
var errAnswered = errors.New("a hit was found")

// A scanRun is one run of the scanner over the inputs.
type scanRun struct {
	*console
	*options.Options
	ctx     context.Context
	cancel  context.CancelFunc
	targets *targets
	scanner *scan.Scanner
	out     *destination
	view    *view
	flushed time.Time

	// These are nil unless their flags are given.
	carving *carving
	report  *report.Report
	resumer *resumer

	summary record.Summary
	stats   runStats
	// current is the input whose results are arriving.
	current *inputRun
	failed  bool
	// spareInputs spares a tree of small files a third of its allocations.
	spareInputs sync.Pool
}

func runScan(c *console, o *options.Options) (int, error) {
	r := &scanRun{console: c, Options: o, flushed: time.Now(), stats: runStats{began: time.Now()}}
	all, err := r.prepare()
	if err != nil {
		return statusError, err
	}
	signalled, catch := interruptible()
	if r.out.beforeWrite = catch; r.hasSideOutputs() || r.Resume != "" {
		catch()
	}
	r.ctx, r.cancel = context.WithCancel(signalled)
	defer r.cancel()

	r.startProgress(all)
	err = r.scanner.Run(r.ctx, func(yield func(scan.Job) bool) {
		number := 0
		for p := range all {
			if number++; !r.resumer.isDone(number) && !yield(r.newJob(number, p)) {
				return
			}
		}
	})
	r.bar.Stop()
	r.bar, r.out.beforeWrite = nil, nil
	return r.finish(err, signalled.Err() != nil), nil
}

// keepsRecord reports whether every input and hit goes into the summary.
func (r *scanRun) keepsRecord() bool { return r.Summary != "" || r.Report != "" }

// hasSideOutputs reports whether the run is for more than what it prints.
func (r *scanRun) hasSideOutputs() bool { return r.keepsRecord() || r.Has("carve", "hash") }

// tapsBytes reports whether the run works something out from every byte.
func (r *scanRun) tapsBytes() bool {
	return len(r.Hashes) > 0 || r.Report != "" || r.Mode == options.Entropy
}

// prepare does all that can refuse the run before it writes anything.
func (r *scanRun) prepare() (all iter.Seq[piece], err error) {
	if r.targets, err = loadTargets(r.Options); err != nil {
		return nil, err
	}
	if err := r.targets.reportProblems(r.console, r.Options); err != nil {
		return nil, err
	}
	if err := cmp.Or(r.checkCarvable(), protectInputs(r.console, r.Options, r.targets.files)); err != nil {
		return nil, err
	}
	if all, err = pieces(r.Options); err != nil {
		return nil, err
	}
	if r.Scan.IO == scan.IOMmap && r.tapsBytes() {
		r.say("--io mmap does not apply: hashes and entropy need the bytes to be read")
	}
	r.startSummary()
	if r.Resume != "" {
		if r.resumer, err = newResumer(r); err != nil {
			return nil, err
		}
	}
	if r.scanner, err = scan.New(r.targets.signatures, r.scanOptions()); err != nil {
		return nil, err
	}
	if r.out, err = openDestination(r.console, r.Options); err != nil {
		return nil, err
	}
	if err := r.resumer.restore(); err != nil {
		return nil, err
	}
	r.view = newView(r)
	if r.Report != "" {
		r.report = report.New()
	}
	if r.Carve != "" {
		if r.carving, err = newCarving(r); err != nil {
			return nil, err
		}
	}
	return all, r.resumer.begin()
}

func (r *scanRun) scanOptions() scan.Options {
	o := r.Scan
	o.Formats, o.Range, o.Vector = r.targets.formats, r.Range(), os.Getenv("SIGSCAN_VECTOR")
	if r.Mode&(options.Names|options.Quiet) != 0 && !r.hasSideOutputs() {
		o.MaxCount = 1
	}
	return o
}

func (r *scanRun) startSummary() {
	r.summary = record.Summary{
		Version: record.SummaryVersion, Program: "sigscan", ProgramVersion: programVersion(), Command: os.Args,
		Started: time.Now().UTC(), Complete: true, HitsBySignature: make(map[string]int64), Inputs: []record.Input{},
	}
	if r.keepsRecord() {
		r.summary.Signatures = len(r.targets.signatures) + len(r.targets.formats)
		r.summary.SignaturesSHA256 = record.SignaturesDigest(r.targets.signatures, r.targets.formatNames())
		for _, sig := range r.targets.signatures {
			r.summary.HitsBySignature[sig.Name] = 0
		}
	}
}

func (r *scanRun) startProgress(all iter.Seq[piece]) {
	if r.Progress == options.Never {
		return
	}
	terminal := isTerminal(os.Stderr) && os.Getenv("TERM") != "dumb" && enableColor(os.Stderr)
	delay := progressDelay
	if r.Progress == options.Always {
		delay = 0
	} else if !terminal || r.Mode == options.Quiet && !r.hasSideOutputs() {
		return
	}
	r.bar = progress.Start(os.Stderr, terminal, delay, func() int64 { return totalBytes(r.Options, r.resumer.remaining(all)) })
}

// flush sends the rows on when someone may be waiting for them.
func (r *scanRun) flush(urgent bool) error {
	if urgent || time.Since(r.flushed) > flushEvery {
		r.flushed = time.Now()
		return r.view.Flush()
	}
	return r.view.Err()
}

// finish writes what is left, says why the run stopped if it did, and returns the exit status.
func (r *scanRun) finish(stopped error, signalled bool) int {
	if stopped == errAnswered {
		stopped = nil
	}
	if stopped == nil {
		stopped = r.resumer.save()
	}
	if err := cmp.Or(r.out.finish(r.view.Writer), r.carving.finish(r.console)); stopped == nil {
		stopped = err
	}
	interrupted := signalled && stopped != nil
	switch {
	case stopped == nil:
		if r.stats.inputs == 0 && !r.failed && r.Shards == 0 && r.Resume == "" {
			r.sayf("no file was scanned; left out: %d (links, devices, FIFOs or sockets), and any that --include or --exclude rule out", r.stats.leftOut)
		}
	case interrupted:
		r.say("interrupted" + r.current.abandon("the run was interrupted"))
	case isClosedPipe(stopped) && !r.hasSideOutputs():
		r.failed = r.failed || r.summary.Hits == 0 // status 1 would claim that all was searched
	default:
		r.say(stopped.Error() + r.current.abandon(stopped.Error()))
		r.failed = true
	}
	r.summary.Finished, r.summary.Interrupted = time.Now().UTC(), interrupted
	r.summary.Complete = r.summary.Complete && stopped == nil
	r.summary.ExitStatus = r.status(interrupted)
	if err := r.writeReport(); err != nil {
		r.sayf("--report: %v", err)
		r.failed = true
		r.summary.ExitStatus = r.status(interrupted)
	}
	if r.Summary != "" {
		if err := r.summary.Save(r.Summary); err != nil {
			r.sayf("--summary: %v", err)
			r.failed = true
		}
	}
	if r.Stats {
		r.printStats()
	}
	return r.status(interrupted)
}

func (r *scanRun) status(interrupted bool) int {
	switch {
	case interrupted:
		return statusInterrupted
	case r.failed:
		return statusError
	case r.summary.Hits > 0 || r.Mode == options.Entropy:
		return statusHits
	}
	return statusNoHits
}

func (r *scanRun) writeReport() error {
	if r.report == nil {
		return nil
	}
	rest := r.out.name
	if r.Mode != options.Hits {
		rest = "the output of the same command without -c, -l or -q"
	}
	var page bytes.Buffer
	if err := r.report.Write(&page, r.summary, rest); err != nil {
		return fmt.Errorf("%s: %w", r.Report, err)
	}
	return record.WriteAtomically(r.Report, page.Bytes())
}
