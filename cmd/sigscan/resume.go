package main

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/record"
	"github.com/sigscan/sigscan/scan"
	"github.com/sigscan/sigscan/scan/carve"
	"github.com/sigscan/sigscan/signatures/catalog"
)

// The state is saved often at first, so that even a run that is killed again
// and again gets on, and then once a second, or less often if saving is slow.
const (
	shortestInterval = 20 * time.Millisecond
	longestInterval  = time.Second
	workPerSave      = 10
)

// A resumer is --resume. A nil one does nothing.
type resumer struct {
	run   *scanRun
	setup record.Setup
	// loaded is the state that the run goes on from. It is empty for a new run, and never changes.
	loaded record.State
	fresh  bool
	// done counts the entries that have ended.
	done int
	due  time.Time
}

func newResumer(r *scanRun) (*resumer, error) {
	loaded, err := record.LoadState(r.Resume)
	if err != nil {
		return nil, err
	}
	m := &resumer{run: r, fresh: loaded == nil}
	m.setup = record.Setup{Options: resultOptions(r.Options), Signatures: record.SignaturesDigest(r.targets.signatures, nil), Formats: r.targets.formatNames()}
	if m.setup.Inputs, err = stampInputs(r.Options); err != nil || m.fresh {
		return m, err
	}
	if err := m.setup.Change(loaded.Setup); err != nil {
		return nil, m.refusal(err)
	}
	m.loaded, m.done, m.setup = *loaded, loaded.Entry, loaded.Setup
	if r.targets.formats = nil; len(m.setup.Formats) > 0 {
		if r.targets.formats, err = catalog.Select(m.setup.Formats...); err != nil {
			return nil, m.refusal(err)
		}
	}
	return m, nil
}

func (m *resumer) refusal(err error) error {
	return fmt.Errorf("cannot resume from %s: %w; remove that file to start again", m.run.Resume, err)
}

// resultOptions returns the flags that bear on the results. Signatures are
// compared by their digest, so that it does not matter where they are kept.
func resultOptions(o *options.Options) map[string]string {
	given := make(map[string]string)
	for _, f := range options.Flags() {
		if o.Has(f.Name) && !f.Tuning && f.Name != "hex" && f.Name != "text" && f.Name != "signatures" {
			given[f.Name] = fmt.Sprintf("%q", o.Given[f.Name])
		}
	}
	return given
}

// restore winds the output back, and repeats the faults and hashes of the run so far.
func (m *resumer) restore() error {
	if m == nil {
		return nil
	}
	r := m.run
	if err := r.out.rewind(&m.loaded); err != nil {
		return m.refusal(err)
	}
	if m.fresh {
		return nil
	}
	if r.summary = m.loaded.Summary; r.summary.HitsBySignature == nil {
		r.summary.HitsBySignature = make(map[string]int64)
	}
	for i := range r.summary.Inputs {
		m.repeat(&r.summary.Inputs[i])
	}
	if current := m.loaded.Current; current != nil {
		m.repeat(&current.Record)
	}
	return nil
}

func (m *resumer) repeat(input *record.Input) {
	r := m.run
	for _, missed := range input.NotSearched {
		unsearched := scan.UnsearchedError{Path: input.Path, Range: scan.Range{Offset: missed.Offset, Length: -1}, Err: errors.New(missed.Cause)}
		if missed.Length != nil {
			unsearched.Range.Length = *missed.Length
		}
		r.say(unsearched.Error())
	}
	for _, fault := range input.Errors {
		r.say(fault)
	}
	printHashes(r.console, input, r.Hashes)
	r.failed = r.failed || len(input.NotSearched)+len(input.Errors) > 0
}

// begin saves a new run's state before there is anything to lose.
func (m *resumer) begin() error {
	if m == nil || !m.fresh {
		return nil
	}
	return m.save()
}

func (m *resumer) isDone(number int) bool { return m != nil && number <= m.loaded.Entry }

func (m *resumer) markDone(number int) {
	if m != nil {
		m.done = number
	}
}

// continueInput puts an input where the loaded state left it.
func (m *resumer) continueInput(in *inputRun) {
	if m == nil || m.loaded.Current == nil || in.number != m.loaded.Entry+1 {
		return
	}
	current := m.loaded.Current
	in.at = scan.Checkpoint{Offset: current.Offset, Hits: current.Record.Hits, Covered: current.Covered}
	in.record, in.savedHashes = current.Record, current.Hashes
}

// remaining returns the pieces that are still to scan.
func (m *resumer) remaining(all iter.Seq[piece]) iter.Seq[piece] {
	return func(yield func(piece) bool) {
		number := 0
		for p := range all {
			if number++; m != nil && m.loaded.Current != nil && number == m.loaded.Entry+1 {
				rest := overlap(-1, p.part, &scan.Range{Offset: m.loaded.Current.Offset, Length: -1})
				p.part = &rest
			}
			if !m.isDone(number) && !yield(p) {
				return
			}
		}
	}
}

func (m *resumer) carveCheckpoint() *carve.Checkpoint {
	if m == nil {
		return nil
	}
	return cmp.Or(m.loaded.Carve, &carve.Checkpoint{})
}

func (m *resumer) saveIfDue() error {
	if m == nil || time.Now().Before(m.due) {
		return nil
	}
	return m.save()
}

// save puts the outputs on stable storage first, so that the state never
// speaks of bytes that a power cut could lose.
func (m *resumer) save() error {
	if m == nil {
		return nil
	}
	r, began := m.run, time.Now()
	if err := r.view.Flush(); err != nil {
		return err
	}
	if err := r.out.file.Sync(); err != nil {
		return err
	}
	state := record.State{Setup: m.setup, Entry: m.done, OutputSize: r.out.size, OutputCRC32C: r.out.checksum, Summary: r.summary}
	if r.carving != nil {
		at, err := r.carving.Checkpoint()
		if err != nil {
			return err
		}
		state.Carve = &at
	}
	if in := r.current; in != nil {
		state.Current = &record.Current{Offset: in.at.Offset, Covered: in.at.Covered, Record: in.record}
		if in.hashes != nil {
			state.Current.Hashes = in.hashes.Save()
		}
	}
	if err := state.Save(r.Resume); err != nil {
		return fmt.Errorf("--resume: %w", err)
	}
	interval := min(max(time.Since(r.stats.began)/4, shortestInterval), longestInterval)
	m.due = time.Now().Add(max(interval, min(workPerSave*time.Since(began), 3*longestInterval)))
	return nil
}
