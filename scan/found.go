package scan

import (
	"slices"

	"github.com/sigscan/sigscan/scan/internal/search"
	"github.com/sigscan/sigscan/signatures"
	"github.com/sigscan/sigscan/signatures/catalog"
)

// found holds hits on their way to the caller. Matches are kept apart from
// objects so that millions of them give the garbage collector nothing to follow.
type found struct {
	matches    []match
	candidates []*candidate
}

func (f *found) empty() bool { return len(f.matches) == 0 && len(f.candidates) == 0 }
func (f *found) weight() int { return len(f.matches) + objectWeight*len(f.candidates) }

// A match is a signature's hit.
type match struct {
	offset       int64
	length, form int32
}

// A candidate is an object, or a part of one, that a catalog check accepted.
type candidate struct {
	offset int64
	check  int
	catalog.Verdict
	// followed, if not nil, is closed once Object is known.
	followed chan struct{}
}

// A window is the bytes at an offset of the input.
type window struct {
	data   []byte
	offset int64
}

// searchWindow adds to the batch what starts in [from, to), which the window
// holds along with all that can be read of its surroundings.
func (w *worker) searchWindow(win window, from, to int64) {
	plain := w.everyMatchHits && from >= w.from && to <= w.to
	w.searcher.Search(win.data[from-win.offset:], int(to-from), func(matches []search.Match) bool {
		w.makeRoom(len(matches))
		for _, m := range matches {
			offset := from + int64(m.Offset)
			if plain {
				w.batch.matches = append(w.batch.matches, match{offset, m.Length, m.Pattern})
			} else if int(m.Pattern) < len(w.forms) {
				w.addMatch(win, match{offset, m.Length, m.Pattern})
			} else {
				w.addCandidate(win, offset, &w.magics[int(m.Pattern)-len(w.forms)])
			}
		}
		if w.batch.weight() >= batchWeight && len(matches) > 0 {
			return w.handOn(from + int64(matches[len(matches)-1].Offset) + 1)
		}
		return w.goesOn()
	})
}

func (w *worker) addMatch(win window, m match) {
	f := &w.forms[m.form]
	switch {
	case m.offset < w.from || m.offset >= w.to || w.partsOnly || !w.options.aligned(m.offset),
		f.placed && !w.inPlace(&w.signatures[f.signature].Place, m.offset),
		f.wordWidth > 0 && !win.wholeWord(m, int64(f.wordWidth)):
		return
	}
	// A signature's forms are neighbours in the set, so its matches at one offset are too.
	if n := len(w.batch.matches); n > 0 {
		if last := &w.batch.matches[n-1]; last.offset == m.offset && w.forms[last.form].signature == f.signature {
			if m.length < last.length {
				*last = m
			}
			return
		}
	}
	w.batch.matches = append(w.batch.matches, m)
}

// makeRoom prepares the batch for up to n more matches.
func (w *worker) makeRoom(n int) {
	if len(w.forms) == 0 {
		return
	}
	if w.batch.matches == nil {
		select {
		case w.batch.matches = <-w.spare:
		default:
		}
	}
	w.batch.matches = slices.Grow(w.batch.matches, n)
}

// recycle takes a slice that nothing else refers to, up to its capacity.
// Fresh memory for every batch would cost more than finding its matches.
func (s *Scanner) recycle(matches []match) {
	if cap(matches) >= batchWeight/4 {
		select {
		case s.spare <- matches[:0]:
		default:
		}
	}
}

func (o *Options) aligned(offset int64) bool { return o.Align == 0 || offset%o.Align == o.Phase }

func (w *worker) inPlace(place *signatures.Place, offset int64) bool {
	if place.Align > 0 && offset%place.Align != place.Phase {
		return false
	}
	first := place.Offset
	switch place.Anchor {
	case signatures.Anywhere:
		return true
	case signatures.FromEnd:
		if w.input.stream != nil {
			// If the stream has this byte, its end is too far off. If not, its size is now known.
			var one [1]byte
			if place.Offset > StreamBuffer {
				return false
			} else if n, _ := w.input.ReadAt(one[:], offset+place.Offset); n == 1 || w.input.Size() < 0 {
				return false
			}
		}
		first = w.input.Size() - place.Offset
	}
	return offset >= first && offset-first <= place.Slack
}

func (win window) wholeWord(m match, width int64) bool {
	at := m.offset - win.offset
	return !win.wordCharacter(at-width, width) && !win.wordCharacter(at+int64(m.length), width)
}

func (win window) wordCharacter(at, width int64) bool {
	if at < 0 || at+width > int64(len(win.data)) || width == 2 && win.data[at+1] != 0 {
		return false
	}
	c := win.data[at]
	return '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z'
}

func (w *worker) addCandidate(win window, magicOffset int64, magic *catalog.Magic) {
	offset := magicOffset - magic.Offset
	if offset < w.readFrom || offset >= w.to {
		return
	}
	// A part matters even where it can be no hit, since it tells what the next part is.
	if !magic.Parts && (w.partsOnly || offset < w.from || !w.options.aligned(offset) && !w.options.Outermost) {
		return
	}
	if n := len(w.batch.candidates); n > 0 {
		if last := w.batch.candidates[n-1]; last.offset == offset && last.check == magic.Check {
			return
		}
	}
	if verdict := w.checker.Check(magic.Check, offset, win.data, win.offset); verdict.Part || verdict.Object != nil {
		w.batch.candidates = append(w.batch.candidates, &candidate{offset: offset, check: magic.Check, Verdict: verdict})
	}
}
