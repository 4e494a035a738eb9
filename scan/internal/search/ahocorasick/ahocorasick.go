// Package ahocorasick finds many words in one pass, in time linear in the data
// and the number of matches.
package ahocorasick

import "bytes"

// denseStates is how many of the shallowest states get a full row of 256
// transitions, 2 MiB in all. Deeper states list their children only.
const denseStates = 2048

// hasOutput marks a transition into a state at which some word ends.
const hasOutput = 1 << 31

// An Automaton is safe for concurrent use.
type Automaton struct {
	mask   byte
	states []state // in breadth-first order, with one more to end the last's children
	labels []byte  // the byte that leads to each state
	rows   [][256]uint32
}

type state struct {
	children uint32 // the first; they end where the next state's begin
	fail     uint32 // the longest proper suffix that is a state
	output   uint32 // the longest suffix that is a word, itself included, or 0
	word     int32
}

// New builds the automaton for words, which must be sorted, distinct and not
// empty. It compares only the bits of the data that are in mask.
func New(words [][]byte, mask byte) *Automaton {
	a := &Automaton{mask: mask}
	a.buildTrie(words)
	a.rows = make([][256]uint32, min(len(a.labels), denseStates))
	for s := range uint32(len(a.labels)) {
		a.link(s)
	}
	return a
}

func (a *Automaton) buildTrie(words [][]byte) {
	size, previous := 1, []byte(nil)
	for _, word := range words {
		shared := 0
		for shared < len(previous) && word[shared] == previous[shared] {
			shared++
		}
		size, previous = size+len(word)-shared, word
	}
	a.states, a.labels = make([]state, size+1), make([]byte, 1, size)
	a.states[size].children = uint32(size)

	type span struct{ from, to int } // the words that pass through a state
	level, deeper := []span{{0, len(words)}}, []span(nil)
	for s, depth := 0, 0; len(level) > 0; depth++ {
		for _, w := range level {
			a.states[s].children = uint32(len(a.labels))
			if w.from < w.to && len(words[w.from]) == depth {
				a.states[s].word, a.states[s].output = int32(w.from), uint32(s)
				w.from++
			}
			for w.from < w.to {
				label, end := words[w.from][depth], w.from+1
				for end < w.to && words[end][depth] == label {
					end++
				}
				a.labels, deeper = append(a.labels, label), append(deeper, span{w.from, end})
				w.from = end
			}
			s++
		}
		level, deeper = deeper, level[:0]
	}
}

// link gives the children of s their suffix links, and s its row if it has one.
func (a *Automaton) link(s uint32) {
	dense := int(s) < len(a.rows)
	if dense {
		a.rows[s] = a.rows[a.states[s].fail]
	}
	for c := a.states[s].children; c < a.states[s+1].children; c++ {
		child := &a.states[c]
		if s != 0 {
			child.fail = a.step(a.states[s].fail, a.labels[c]) &^ hasOutput
		}
		if child.output == 0 {
			child.output = a.states[child.fail].output
		}
		if dense {
			a.rows[s][a.labels[c]] = a.transition(c)
		}
	}
}

func (a *Automaton) transition(to uint32) uint32 {
	if a.states[to].output != 0 {
		return to | hasOutput
	}
	return to
}

func (a *Automaton) step(s uint32, b byte) uint32 {
	for ; int(s) >= len(a.rows); s = a.states[s].fail {
		first, end := a.states[s].children, a.states[s+1].children
		if end-first == 1 {
			if a.labels[first] == b {
				return a.transition(first)
			}
		} else if i := bytes.IndexByte(a.labels[first:end], b); i >= 0 {
			return a.transition(first + uint32(i))
		}
	}
	return a.rows[s][b]
}

// Scan calls found with each word in data and the offset of its last byte, in
// order of that offset, until found returns false.
func (a *Automaton) Scan(data []byte, found func(word int32, last int) bool) {
	rows, mask := a.rows, a.mask
	var s uint32
	for i, b := range data {
		if int(s) < len(rows) {
			s = rows[s][b&mask]
		} else {
			s = a.step(s, b&mask)
		}
		if s&hasOutput == 0 {
			continue
		}
		s &^= hasOutput
		for o := a.states[s].output; o != 0; o = a.states[a.states[o].fail].output {
			if !found(a.states[o].word, i) {
				return
			}
		}
	}
}
