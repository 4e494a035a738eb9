package main

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"unicode/utf8"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/digest"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/entropy"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/record"
	"github.com/sigscan/sigscan/scan"
	"github.com/sigscan/sigscan/scan/source"
)

// errLeftOut stands in for opening an entry of the walk that is no input.
var errLeftOut = errors.New("not an input")

// An inputRun takes the results of one entry of the walk.
type inputRun struct {
	*scanRun
	piece
	// job is bound to this inputRun, and serves each entry that it is reused for.
	job scan.Job
	// number counts the entries from 1.
	number int
	// input is nil until it has opened.
	input  *scan.Input
	record record.Input
	at     scan.Checkpoint
	// asked is the range to scan, and progressed how far into it the bar has been told.
	asked      scan.Range
	progressed int64
	// identity is what --identify found.
	identity *scan.Hit

	savedHashes map[string]digest.State
	hashes      *digest.Set
	profile     *entropy.Profile
	// tooManyBlocks is set when the profile leaves some of the input out.
	tooManyBlocks atomic.Bool
	// tapFault is why a tap could not be set up.
	tapFault error
}

// newJob runs ahead of the results, so it reads only what is fixed before the scan.
func (r *scanRun) newJob(number int, p piece) scan.Job {
	in, reused := r.spareInputs.Get().(*inputRun)
	if !reused {
		in = new(inputRun)
		in.job = r.bind(in)
	}
	*in = inputRun{scanRun: r, job: in.job, piece: p, number: number, record: record.Input{Path: p.Path, NotSearched: []record.Range{}}}
	r.resumer.continueInput(in)
	job := in.job
	job.Path, job.Range, job.Resume = p.Path, p.part, in.at
	return job
}

// bind returns a job whose results go to in.
func (r *scanRun) bind(in *inputRun) scan.Job {
	// Cancelling lets go of a later pipe that is still waiting for its writer.
	stopping := func(err error) error {
		if err != nil {
			r.cancel()
		}
		return err
	}
	job := scan.Job{
		Open: in.open, Begin: in.begin, Problem: in.problem, Notice: in.notice,
		Reached: func(at scan.Checkpoint) error { return stopping(in.reached(at)) },
		End: func(result scan.Result) error {
			defer r.spareInputs.Put(in)
			return stopping(in.end(result))
		},
	}
	if r.Mode&(options.Hits|options.Identify) != 0 || r.hasSideOutputs() {
		job.Hits = func(hits []scan.Hit) error { return stopping(in.hits(hits)) }
	}
	if r.tapsBytes() {
		job.Taps = in.taps
	}
	return job
}

func (in *inputRun) open() (*source.Source, error) {
	switch {
	case in.Err != nil:
		return nil, in.Err
	case !in.IsInput():
		return nil, errLeftOut
	case in.Named && readsOnce(in.Path):
		return openPipe(in.ctx, in.Path, in.Scan.Source)
	}
	return openInput(in.Path, in.Scan.Source)
}

func (in *inputRun) begin(input *scan.Input) error {
	in.input, in.current = input, in
	src := input.Source()
	in.asked = overlap(src.Size(), in.Range(), in.part)
	in.progressed = max(in.asked.Offset, in.at.Offset)
	if in.record.Container = src.Container(); in.record.Container != "" {
		in.stats.addContainer(src)
		if files := src.Files(); len(files) > 1 {
			in.record.Files = files
		}
	}
	in.view.begin(in)
	in.beginReport()
	if in.tapFault != nil {
		in.fault(in.tapFault)
	}
	return nil
}

func (in *inputRun) hits(hits []scan.Hit) error {
	in.record.Hits += int64(len(hits))
	in.summary.Hits += int64(len(hits))
	in.view.hits(in, hits)
	if in.keepsRecord() {
		for i := range hits {
			in.summary.HitsBySignature[hits[i].Signature]++
		}
	}
	in.addToReport(hits)
	if err := in.carving.carve(in, hits); err != nil {
		return err
	}
	return in.view.Err()
}

// counted takes the scanner's count, which is all there is when hits are not delivered.
func (in *inputRun) counted(hits int64) {
	in.summary.Hits += hits - in.record.Hits
	in.record.Hits = hits
}

// tell says something about the input, after the hits so far.
func (in *inputRun) tell(text string) {
	_ = in.view.Flush() // the error stays for the next hits
	in.sayf("%s: %s", in.Path, text)
}

// notice is tell for what belongs in the record too. A resumed run meets some notices again.
func (in *inputRun) notice(text string) {
	if in.tell(text); !slices.Contains(in.record.Notices, text) {
		in.record.Notices = append(in.record.Notices, text)
	}
}

// fault reports an error that leaves no byte unsearched.
func (in *inputRun) fault(err error) {
	in.tell(err.Error())
	in.record.Errors, in.failed = append(in.record.Errors, in.Path+": "+err.Error()), true
}

func (in *inputRun) problem(err error) error {
	if err == errLeftOut {
		if in.stats.leftOut++; in.Skipped != "" {
			in.tell("left out: " + in.Skipped)
		}
		return nil
	}
	unsearched, isRange := errors.AsType[*scan.UnsearchedError](err)
	switch {
	case isRange:
		in.record.AddNotSearched(unsearched.Range.Offset, unsearched.Range.Length, unsearched.Err.Error())
	case in.input == nil:
		in.record.AddNotSearched(0, -1, err.Error())
		fallthrough
	default:
		in.record.Errors = append(in.record.Errors, err.Error())
	}
	_ = in.view.Flush() // the error stays for the next hits
	in.say(err.Error())
	in.failed, in.summary.Complete = true, false
	return nil
}

func (in *inputRun) reached(at scan.Checkpoint) error {
	in.at = at
	in.counted(at.Hits)
	in.advanceBar(at.Offset)
	if err := in.flush(in.out.terminal || in.input.Source().Size() < 0); err != nil {
		return err
	}
	return in.resumer.saveIfDue()
}

func (in *inputRun) advanceBar(offset int64) {
	if offset > in.progressed {
		in.bar.Add(offset - in.progressed)
		in.progressed = offset
	}
}

func (in *inputRun) end(result scan.Result) error {
	if in.input != nil {
		in.counted(result.Hits)
		in.stats.add(result)
		if size := in.input.Size(); size >= 0 {
			in.record.Size = &size
			if in.Named && in.Start > size {
				in.notice(fmt.Sprintf("--start %d is past its end at %d", in.Start, size))
			}
			whole := overlap(size, &in.asked)
			in.advanceBar(whole.Offset + whole.Length)
		}
		in.view.end(in)
		in.endHashes()
		in.endReport()
	}
	in.keepRecord()
	in.current = nil
	in.resumer.markDone(in.number)
	if in.Mode == options.Quiet && in.summary.Hits > 0 && !in.hasSideOutputs() {
		return errAnswered
	}
	// A table of a row for each input is aligned in large parts.
	if err := in.flush(in.out.terminal && in.Mode != options.Identify); err != nil {
		return err
	}
	return in.resumer.saveIfDue()
}

func (in *inputRun) keepRecord() {
	faulty := len(in.record.NotSearched)+len(in.record.Errors) > 0
	if in.keepsRecord() && (in.input != nil || faulty) || in.resumer != nil && (faulty || in.record.Hashes != nil) {
		if !utf8.ValidString(in.Path) {
			in.record.PathBase64 = []byte(in.Path)
		}
		in.summary.Inputs = append(in.summary.Inputs, in.record)
	}
}

// abandon records that the run stopped within this input, and says what was left.
func (in *inputRun) abandon(cause string) string {
	if in == nil {
		return "; later inputs, if any, were not searched"
	}
	rest := overlap(-1, &in.asked, &scan.Range{Offset: in.at.Offset, Length: -1})
	in.record.AddNotSearched(rest.Offset, rest.Length, cause)
	if size := in.input.Size(); size >= 0 {
		in.record.Size = &size
	}
	in.keepRecord()
	in.abandonReport()
	return fmt.Sprintf("; not searched: %s from offset %d on, and any later input", in.Path, rest.Offset)
}
