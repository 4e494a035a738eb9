package scan

import (
	"slices"

	"github.com/sigscan/sigscan/scan/locate"
	"github.com/sigscan/sigscan/signatures/catalog"
)

// hitsPerCall keeps the slice that Job.Hits gets in the first-level cache.
const hitsPerCall = 256

// A delivery hands one task's events to its job.
type delivery struct {
	*run
	task *task
	at   Checkpoint
	hits []Hit
	// full is set once the job has all the hits that it may have.
	full bool
}

// deliver calls the jobs' functions until the events end.
func (r *run) deliver() error {
	d := delivery{run: r}
	for {
		e, ok := r.events.Take()
		if err := r.ctx.Err(); err != nil || !ok {
			return err
		}
		if e.task != d.task {
			d = delivery{run: r, task: e.task, at: e.task.Resume, hits: d.hits}
			if err := d.begin(); err != nil {
				return err
			}
		}
		if err := d.handle(&e); err != nil {
			return err
		}
	}
}

func (d *delivery) begin() error {
	t := d.task
	if t.input == nil {
		return nil
	}
	if t.Begin != nil {
		if err := t.Begin(t.input); err != nil {
			return err
		}
	}
	d.notify(t.input.source.Notices()...)
	d.stopIfFull()
	return nil
}

func (d *delivery) notify(notices ...string) {
	for _, notice := range notices {
		if d.task.Notice != nil {
			d.task.Notice(notice)
		}
	}
}

func (d *delivery) handle(e *event) error {
	t := d.task
	switch {
	case e.last:
		return d.end(t.result)
	case d.full:
		return nil
	case e.notice != "":
		d.notify(e.notice)
		return nil
	case e.problem != nil && t.Problem == nil:
		return e.problem
	case e.problem != nil:
		return t.Problem(e.problem)
	}
	if err := d.handleHits(e.found); err != nil || d.stopIfFull() || e.reached == 0 {
		return err
	}
	t.input.release(e.reached)
	if t.Reached == nil || e.reached <= d.at.Offset {
		return nil
	}
	d.at.Offset = e.reached
	return t.Reached(d.at)
}

func (d *delivery) end(result Result) error {
	defer d.release(d.task)
	d.notify(d.task.locator.warnings()...)
	if result.Hits = d.at.Hits; d.task.End == nil {
		return nil
	}
	return d.task.End(result)
}

func (d *delivery) hasRoom() bool { return d.options.MaxCount == 0 || d.at.Hits < d.options.MaxCount }

func (d *delivery) stopIfFull() bool {
	if d.full = !d.hasRoom(); d.full {
		d.task.cancel()
	}
	return d.full
}

func (d *delivery) handleHits(f found) error {
	defer d.recycle(f.matches)
	if d.task.Hits == nil && len(f.candidates) == 0 && !d.options.Outermost && !d.task.locator.filters() {
		d.at.Hits += int64(len(f.matches))
		if !d.hasRoom() {
			d.at.Hits = d.options.MaxCount
		}
		return nil
	}
	for _, c := range f.candidates {
		if c.followed != nil {
			<-c.followed
		}
	}
	objects := slices.DeleteFunc(f.candidates, func(c *candidate) bool { return c.Object == nil })
	if d.options.Identify && len(objects) > 1 {
		objects = []*candidate{slices.MaxFunc(objects, compareIdentities)}
	}
	for matches := f.matches; (len(matches) > 0 || len(objects) > 0) && d.hasRoom(); {
		if len(objects) == 0 || len(matches) > 0 && matches[0].offset < objects[0].offset {
			d.addMatch(matches[0])
			matches = matches[1:]
		} else {
			matches, objects = d.addAtObject(matches, objects)
		}
		if len(d.hits) >= hitsPerCall {
			if err := d.flush(); err != nil {
				return err
			}
		}
	}
	return d.flush()
}

// compareIdentities prefers, of the objects that an input starts with, a sound
// one, and then the longest.
func compareIdentities(a, b *candidate) int {
	rank := func(o *catalog.Object) []int64 {
		if o.Status == catalog.Damaged {
			return []int64{0, o.Extent}
		}
		return []int64{1, o.Extent}
	}
	return slices.Compare(rank(a.Object), rank(b.Object))
}

// addAtObject adds every hit at the first object's offset, and returns the rest.
func (d *delivery) addAtObject(matches []match, objects []*candidate) ([]match, []*candidate) {
	offset, n := objects[0].offset, 0
	var outer *candidate
	for ; n < len(objects) && objects[n].offset == offset; n++ {
		o := objects[n].Object
		if d.options.Outermost && o.Status == catalog.Valid && !o.Volume && o.Length > 0 && offset+o.Length > d.at.Covered {
			outer, d.at.Covered = objects[n], offset+o.Length
		}
	}
	for ; len(matches) > 0 && matches[0].offset == offset; matches = matches[1:] {
		d.addMatch(matches[0])
	}
	for _, c := range objects[:n] {
		if c != outer && offset+max(c.Object.Extent, 1) <= d.at.Covered || !d.options.aligned(offset) {
			continue
		}
		if hit := d.add(offset); hit != nil {
			hit.Length, hit.Signature, hit.Index, hit.Object = c.Object.Length, c.Object.Format.Name, -1, c.Object
		}
	}
	return matches, objects[n:]
}

func (d *delivery) addMatch(m match) {
	if m.offset+int64(m.length) <= d.at.Covered {
		return
	}
	if hit := d.add(m.offset); hit != nil {
		f := &d.forms[m.form]
		hit.Length, hit.Signature, hit.Index, hit.XOR, hit.Key = int64(m.length), d.signatures[f.signature].Name, int(f.signature), f.xor, f.key
	}
}

// add returns a new hit to fill in, or nil if the options keep none at the offset.
func (d *delivery) add(offset int64) *Hit {
	var location *locate.Location
	kept := d.hasRoom()
	if kept && d.task.locator != nil {
		location, kept = d.task.locator.place(offset)
	}
	if !kept {
		return nil
	}
	d.at.Hits++
	d.hits = append(d.hits, Hit{})
	hit := &d.hits[len(d.hits)-1]
	hit.Path, hit.Offset, hit.Location = d.task.Path, offset, location
	return hit
}

func (d *delivery) flush() error {
	hits := d.hits
	d.hits = d.hits[:0]
	// A check or an index that was interrupted gave a wrong answer.
	if err := d.ctx.Err(); err != nil || len(hits) == 0 || d.task.Hits == nil {
		return err
	}
	return d.task.Hits(hits)
}
