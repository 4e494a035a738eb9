package scan

import (
	"fmt"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/sigscan/sigscan/scan/locate"
)

// Stretches closer than this are read as one, since a seek costs more than the bytes.
const smallestSkip = 64 << 10

// A locator places one input's hits. A nil locator places and filters nothing.
type locator struct {
	task    *task
	options *Options
	// index is built on first use, and is nil for a stream or a stopped task.
	index   func() *locate.Index
	started atomic.Bool
	// wanted is what the options' filters leave to read, over the whole input.
	wanted []Range
}

func newLocator(t *task, options *Options) *locator {
	l := &locator{task: t, options: options}
	l.index = sync.OnceValue(func() *locate.Index {
		if t.input.stream != nil {
			return nil
		}
		index, err := locate.Build(t.ctx, t.input, t.input.Size(), options.Partitions...)
		if err != nil {
			return nil
		}
		return index
	})
	return l
}

func (l *locator) filters() bool {
	return l != nil && (len(l.options.States) > 0 || len(l.options.Partitions) > 0)
}

// start sets the index building beside the pass, or before it when it decides
// what to read. It reports whether the pass can go on.
func (l *locator) start(p *pass) bool {
	switch {
	case l == nil:
	case p.input.stream != nil:
		p.send(event{problem: fmt.Errorf("%s: hits cannot be located in a stream; save it to a file first", p.path)})
		return !l.filters()
	case l.filters():
		l.started.Store(true)
		if l.index() == nil {
			return false
		}
		l.choose(p)
	case p.parallel:
		l.started.Store(true)
		go l.index()
	}
	return true
}

// wait returns once the index is no longer reading the input.
func (l *locator) wait() {
	if l != nil && l.started.Load() {
		l.index()
	}
}

func (l *locator) warnings() []string {
	if l == nil || !l.started.Load() || l.index() == nil {
		return nil
	}
	return l.index().Warnings()
}

// choose works out what the filters leave to read.
func (l *locator) choose(p *pass) {
	partitions := l.partitions(p)
	states := l.options.States
	if len(states) == 0 {
		states = locate.States()
	}
	for span := range l.index().Spans(states...) {
		for _, part := range clip(partitions, span.Offset, span.Offset+span.Length) {
			// An object that starts in the stretch may have its magic after it.
			part.Length += p.magicReach
			n := len(l.wanted)
			if n > 0 && part.Offset <= l.wanted[n-1].Offset+l.wanted[n-1].Length+smallestSkip {
				l.wanted[n-1].Length = part.Offset + part.Length - l.wanted[n-1].Offset
			} else {
				l.wanted = append(l.wanted, part)
			}
		}
	}
	if slices.Contains(states, locate.Unknown) {
		return
	}
	var unknown int64
	for span := range l.index().Spans(locate.Unknown) {
		for _, part := range clip(partitions, span.Offset, span.Offset+span.Length) {
			unknown += part.Length
		}
	}
	if unknown > 0 {
		p.send(event{notice: fmt.Sprintf("the state of %d bytes is unknown, so they are left out; add the state unknown to search them", unknown)})
	}
}

// partitions returns the chosen partitions in disk order, or the whole input.
func (l *locator) partitions(p *pass) []Range {
	if len(l.options.Partitions) == 0 {
		return []Range{{0, p.input.Size()}}
	}
	regions, _ := locate.Layout(p.input, p.input.Size()) // the index has the same warnings
	for _, number := range l.options.Partitions {
		if !slices.ContainsFunc(regions, func(r locate.Region) bool { return r.Partition == number }) {
			p.send(event{problem: fmt.Errorf("%s: there is no partition %d", p.path, number)})
		}
	}
	var chosen []Range
	for _, r := range regions {
		if slices.Contains(l.options.Partitions, r.Partition) {
			chosen = append(chosen, Range{r.Offset, r.Length})
		}
	}
	return chosen
}

// stretches returns what to read of [from, to), if the filters limit that.
func (l *locator) stretches(from, to int64) (wanted []Range, filtered bool) {
	if !l.filters() {
		return nil, false
	}
	return clip(l.wanted, from, to), true
}

// clip returns the parts of ordered, disjoint ranges that lie in [from, to).
func clip(ranges []Range, from, to int64) (parts []Range) {
	first := sort.Search(len(ranges), func(i int) bool { return ranges[i].Offset+ranges[i].Length > from })
	for _, r := range ranges[first:] {
		if r.Offset >= to {
			break
		}
		start := max(r.Offset, from)
		parts = append(parts, Range{start, min(r.Offset+r.Length, to) - start})
	}
	return parts
}

// place returns an offset's location, and whether the filters keep a hit there.
func (l *locator) place(offset int64) (*locate.Location, bool) {
	l.started.Store(true)
	location := locate.Location{State: locate.Unknown, FileOffset: -1}
	if index := l.index(); index != nil {
		location = index.At(offset)
	}
	states, partitions := l.options.States, l.options.Partitions
	return &location, (len(states) == 0 || slices.Contains(states, location.State)) &&
		(len(partitions) == 0 || slices.Contains(partitions, location.Partition))
}
