package scan

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"golang.org/x/sync/errgroup"
)

// A merger turns a pass's batches into events. Batches are in the order of
// their patterns' matches, and an object may start well before its magic, so
// it holds everything back until no earlier object can still turn up.
type merger struct {
	*pass
	held       found
	unsearched []*UnsearchedError
	parts      partLinks
	// followers follow the objects of several parts to their ends.
	followers     errgroup.Group
	through       int64
	sent          int64
	result        Result
	checkerFailed bool
}

func (m *merger) reset(p *pass) {
	*m = merger{pass: p, parts: partLinks{pass: p, knownFrom: p.readFrom}}
	if p.parallel {
		m.followers.SetLimit(p.options.Workers)
	}
}

func (m *merger) add(b batch) bool {
	m.result.Read += b.read
	m.result.Mapped += b.mapped
	m.result.Skipped += b.skipped
	m.through = b.through
	m.reportChecker()
	if len(m.held.matches) == 0 {
		m.held.matches = b.matches
	} else {
		m.held.matches = append(m.held.matches, b.matches...)
	}
	if len(b.candidates) > 0 {
		m.held.candidates = append(m.held.candidates, b.candidates...)
		slices.SortStableFunc(m.held.candidates, func(a, b *candidate) int {
			return cmp.Or(cmp.Compare(a.offset, b.offset), cmp.Compare(a.check, b.check))
		})
		m.held.candidates = slices.CompactFunc(m.held.candidates, func(a, b *candidate) bool {
			return a.offset == b.offset && a.check == b.check
		})
	}
	if b.unsearched != nil {
		m.addUnsearched(b.unsearched)
	}
	limit := m.through - m.magicReach
	// Damage that reaches the end of the batch may go on, and is reported in one piece.
	if n := len(m.unsearched); n > 0 {
		if start, end := m.unsearched[n-1].Range.bounds(); end >= m.through {
			limit = min(limit, start)
		}
	}
	return m.sendBefore(limit)
}

func (m *merger) addUnsearched(next *UnsearchedError) {
	if n := len(m.unsearched); n > 0 {
		last := m.unsearched[n-1]
		if _, end := last.Range.bounds(); end == next.Range.Offset && next.Range.Length > 0 && last.Err.Error() == next.Err.Error() {
			last.Range.Length += next.Range.Length
			return
		}
	}
	m.unsearched = append(m.unsearched, next)
}

func (m *merger) finish() {
	if m.ctx.Err() == nil {
		m.sendBefore(unbounded)
	}
	_ = m.followers.Wait() // they return no error
	m.reportChecker()
}

// reportChecker sends the checker's fault once, before any checkpoint that passes it.
func (m *merger) reportChecker() {
	if m.checker != nil && !m.checkerFailed && m.checker.Err() != nil {
		m.checkerFailed = true
		m.send(event{problem: fmt.Errorf("%s: %w", m.path, m.checker.Err())})
	}
}

// sendBefore sends the hits and faults that start before limit, in their order.
func (m *merger) sendBefore(limit int64) bool {
	for len(m.unsearched) > 0 && m.unsearched[0].Range.Offset < limit {
		next := m.unsearched[0]
		m.unsearched = m.unsearched[1:]
		if !m.sendHits(next.Range.Offset) || !m.send(event{problem: next}) {
			return false
		}
	}
	return m.sendHits(limit)
}

func (m *merger) sendHits(limit int64) bool {
	var e event
	matches, candidates := m.held.matches, m.held.candidates
	n := sort.Search(len(matches), func(i int) bool { return matches[i].offset >= limit })
	if e.matches, m.held.matches = matches, nil; n < len(matches) {
		e.matches, m.held.matches = matches[:n:n], matches[n:]
	}
	for len(candidates) > 0 && candidates[0].offset < limit {
		if c := candidates[0]; m.startsObject(c) {
			e.candidates = append(e.candidates, c)
		}
		candidates = candidates[1:]
	}
	m.held.candidates = candidates

	// The end of the task says all that a last checkpoint would.
	if reached := min(limit, m.through); reached > m.sent && reached < m.to {
		e.reached, m.sent = reached, reached
	} else if e.empty() {
		return m.ctx.Err() == nil
	}
	return m.send(e)
}

// startsObject reports whether a candidate may be a hit, and sets its check going if need be.
func (m *merger) startsObject(c *candidate) bool {
	wanted := c.offset >= m.from && (c.Object != nil || c.Pending) && (m.options.Outermost || m.options.aligned(c.offset))
	if c.Part {
		wanted = wanted && !m.parts.continues(c)
		m.parts.add(c)
	}
	switch {
	case !wanted || !c.Pending:
	case m.parallel:
		c.followed = make(chan struct{})
		m.followers.Go(func() error {
			defer close(c.followed)
			c.Object = m.checker.Follow(c.check, c.offset)
			return nil
		})
	default:
		c.Object = m.checker.Follow(c.check, c.offset)
	}
	return wanted
}
