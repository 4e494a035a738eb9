// Package scan finds signatures and catalog formats in files, devices, disk
// images and streams.
//
// [Scanner.File] and [Scanner.Reader] serve most programs. [Scanner.Run] scans
// many inputs at once, and can be resumed. Hits come in the order of their
// offsets, and are the same whatever the workers, chunk size, I/O mode, engine
// or CPU. Bytes that could not be searched always give an error.
package scan

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/sigscan/sigscan/scan/internal/search"
	"github.com/sigscan/sigscan/signatures"
	"github.com/sigscan/sigscan/signatures/catalog"
	"github.com/sigscan/sigscan/signatures/pattern"
)

// defaultChunk keeps a chunk in the second-level cache between its read and its search.
const defaultChunk = 256 << 10

// A Scanner is a compiled set of signatures. It is safe for concurrent use.
type Scanner struct {
	options    Options
	signatures []signatures.Signature
	recognizer *catalog.Recognizer

	// The set's patterns are the forms, then the magics.
	set    *search.Set
	forms  []form
	magics []catalog.Magic
	// everyMatchHits is set when no form has a condition, or another form to compete with.
	everyMatchHits bool

	// A chunk is searched with the before bytes that precede it and the after
	// bytes that follow it.
	before, after int64
	// magicReach is the furthest that a magic lies from its object's start.
	magicReach int64

	mu   sync.Mutex
	idle []*worker
	// spare has slices of matches that were delivered, for later batches to fill.
	spare chan []match
}

// A form is what a match of one pattern must still satisfy, and what it reports.
type form struct {
	signature int32
	wordWidth uint8
	placed    bool
	xor       bool
	key       byte
}

// New compiles the signatures, and the formats in the options. It keeps the
// signatures, which must not change afterwards.
func New(sigs []signatures.Signature, options Options) (*Scanner, error) {
	if err := options.validate(len(sigs)); err != nil {
		return nil, err
	}
	options.Locate = options.Locate || len(options.States) > 0 || len(options.Partitions) > 0
	options.Workers = cmp.Or(options.Workers, runtime.GOMAXPROCS(0))
	options.MaxGap = cmp.Or(options.MaxGap, DefaultMaxGap)
	options.IO = cmp.Or(options.IO, IOAuto)
	if options.Identify {
		options.Range = &Range{Length: 1}
	}
	s := &Scanner{options: options, signatures: sigs, spare: make(chan []match, options.Workers*spareBatches)}
	patterns, err := s.collectPatterns()
	if err != nil {
		return nil, err
	}
	if err := s.compile(patterns); err != nil {
		return nil, err
	}
	s.everyMatchHits = len(patterns) == len(sigs) && options.Align == 0 &&
		!slices.ContainsFunc(s.forms, func(f form) bool { return f.placed || f.wordWidth > 0 })
	s.after = int64(max(0, s.set.MaxLength()-1)) + s.before
	s.options.ChunkSize = chunkSize(options.ChunkSize, s.after)
	return s, nil
}

// chunkSize keeps the overlap, which is searched twice, from dominating.
func chunkSize(asked int, overlap int64) int {
	const smallOverlap = 4 << 10
	switch {
	case asked == 0:
		return int(max(defaultChunk, min(4*overlap, max(16<<20, overlap))))
	case overlap > smallOverlap:
		return max(asked, int(overlap/4))
	}
	return asked
}

func (s *Scanner) collectPatterns() ([]pattern.Pattern, error) {
	patterns := make([]pattern.Pattern, 0, len(s.signatures))
	s.forms = make([]form, 0, len(s.signatures))
	for i, sig := range s.signatures {
		if len(sig.Forms) == 0 {
			return nil, fmt.Errorf("signature %q has no pattern", sig.Name)
		}
		for _, f := range sig.Forms {
			if f.WordWidth > 2 {
				return nil, fmt.Errorf("signature %q has a word width of %d, not 1 or 2", sig.Name, f.WordWidth)
			}
			patterns = append(patterns, f.Pattern)
			s.forms = append(s.forms, form{int32(i), f.WordWidth, sig.Place != signatures.Place{}, f.XOR, f.Key})
			s.before = max(s.before, int64(f.WordWidth))
		}
	}
	if len(s.options.Formats) == 0 {
		return patterns, nil
	}
	var err error
	if s.recognizer, err = catalog.NewRecognizer(s.options.Formats); err != nil {
		return nil, err
	}
	s.magics = s.recognizer.Magics()
	for _, magic := range s.magics {
		patterns = append(patterns, magic.Pattern)
		s.magicReach = max(s.magicReach, magic.Offset)
	}
	return patterns, nil
}

func (s *Scanner) compile(patterns []pattern.Pattern) (err error) {
	options := search.Options{MaxGap: s.options.MaxGap, Vector: s.options.Vector}
	switch s.options.Engine {
	case "", EngineAuto:
		options.Engine = search.Auto
	case EngineBoyerMoore:
		options.Engine = search.BoyerMoore
	case EngineAhoCorasick:
		options.Engine = search.AhoCorasick
	default:
		return fmt.Errorf("the engine %q is not auto, boyer-moore or aho-corasick", s.options.Engine)
	}
	s.set, err = search.Compile(patterns, options)
	if bad, ok := errors.AsType[*search.PatternError](err); ok {
		return fmt.Errorf("signature %q: %w", s.patternName(bad.Index), bad.Err)
	}
	return err
}

func (s *Scanner) patternName(index int) string {
	if index < len(s.forms) {
		return s.signatures[s.forms[index].signature].Name
	}
	return s.magics[index-len(s.forms)].Family
}

// Stats describes how a Scanner searches.
type Stats struct {
	// Plan says which filters and matchers are in use, in words that may change.
	Plan string
	// Vector is the vector level in use.
	Vector             string
	Workers, ChunkSize int
	// Costs has the signatures that were tried most often so far, the costliest first.
	Costs []Cost
}

// A Cost is how many places the filters passed on to one signature's matcher.
type Cost struct {
	Signature  string
	Candidates int64
}

// Stats covers the scans that have ended.
func (s *Scanner) Stats() Stats {
	stats := Stats{Plan: s.set.Plan(), Vector: s.set.Vector(), Workers: s.options.Workers, ChunkSize: s.options.ChunkSize}
	byName := make(map[string]int64)
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, w := range s.idle {
		for index, candidates := range w.searcher.Costs() {
			if candidates > 0 {
				byName[s.patternName(index)] += candidates
			}
		}
	}
	for name, candidates := range byName {
		stats.Costs = append(stats.Costs, Cost{name, candidates})
	}
	slices.SortFunc(stats.Costs, func(a, b Cost) int {
		return cmp.Or(cmp.Compare(b.Candidates, a.Candidates), cmp.Compare(a.Signature, b.Signature))
	})
	return stats
}
