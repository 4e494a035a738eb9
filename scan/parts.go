package scan

import (
	"container/heap"

	"github.com/sigscan/sigscan/signatures/catalog"
)

// firstLookBack is how far before a range the first search for earlier parts
// goes. Each further one goes eight times as far.
const firstLookBack = 1 << 20

// partLinks knows where the parts seen so far say that their objects go on.
type partLinks struct {
	*pass
	links links
	// knownFrom is the offset from which every part has been seen.
	knownFrom int64
	lookedFor int64
}

func (p *partLinks) add(c *candidate) {
	if c.Next > 0 {
		heap.Push(&p.links, link{c.Next, c.check})
	}
}

// continues reports whether a part belongs to an earlier one's object. Parts
// must be asked about in order. A pass that starts in the middle of its input
// looks back as far as it takes to answer as a whole scan would.
func (p *partLinks) continues(c *candidate) bool {
	here := link{c.offset, c.check}
	for {
		for len(p.links) > 0 && p.links[0].before(here) {
			heap.Pop(&p.links)
		}
		if len(p.links) > 0 && p.links[0] == here {
			return true
		}
		earliest := max(0, c.offset-catalog.PartReach)
		if p.knownFrom <= earliest || p.ctx.Err() != nil {
			return false
		}
		p.lookedFor = max(firstLookBack, 8*p.lookedFor)
		p.lookBack(max(earliest, p.knownFrom-p.lookedFor), c.offset)
	}
}

// lookBack adds the links to offsets from target on that the parts from start on make.
func (p *partLinks) lookBack(start, target int64) {
	earlier := *p.pass
	earlier.readFrom, earlier.from, earlier.to = start, start, p.knownFrom
	earlier.partsOnly, earlier.taps = true, nil
	earlier.search(func(b batch) bool {
		for _, c := range b.candidates {
			if c.Next >= target {
				p.add(c)
			}
		}
		return p.ctx.Err() == nil
	})
	p.knownFrom = start
}

// A link says that an object of one check goes on at an offset.
type link struct {
	offset int64
	check  int
}

func (l link) before(other link) bool {
	return l.offset < other.offset || l.offset == other.offset && l.check < other.check
}

// links is a heap with the earliest link on top.
type links []link

func (h links) Len() int           { return len(h) }
func (h links) Less(i, j int) bool { return h[i].before(h[j]) }
func (h links) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *links) Push(l any)        { *h = append(*h, l.(link)) }

func (h *links) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
