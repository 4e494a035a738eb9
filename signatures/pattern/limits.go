package pattern

import (
	"errors"
	"fmt"
)

// The limits on one pattern.
const (
	// MaxBytes bounds its bytes and wildcards, those of all alternatives together.
	MaxBytes = 16 << 20
	// MaxElements bounds its runs of bytes, jumps, groups and negations.
	MaxElements = 1 << 16
	// MaxJump bounds the lengths of its jumps, added up. An open jump counts
	// as its minimum.
	MaxJump = 256 << 20
	// maxDepth bounds the nesting of alternatives.
	maxDepth = 64
)

// Check returns an error if p can match zero bytes or is past a limit. Parse
// has already checked what it returns.
func (p Pattern) Check() error {
	var s size
	s.add(p)
	if err := s.check(); err != nil {
		return err
	}
	if p.MinLength() == 0 {
		return errors.New("the pattern can match zero bytes; expected at least one byte")
	}
	return nil
}

type size struct {
	bytes, elements, jumps int64
}

func (s *size) add(p Pattern) {
	for _, e := range p {
		s.elements++
		s.bytes += int64(len(e.Value))
		s.jumps += int64(max(e.Min, e.Max))
		for _, alternative := range e.Alternatives {
			s.add(alternative)
		}
	}
}

func (s size) check() error {
	switch {
	case s.bytes > MaxBytes:
		return fmt.Errorf("the pattern is past the limit of %d MiB", MaxBytes>>20)
	case s.elements > MaxElements:
		return fmt.Errorf("the pattern is past the limit of %d jumps, alternatives and runs of bytes", MaxElements)
	case s.jumps > MaxJump:
		return fmt.Errorf("the pattern's jumps add up to more than the limit of %d MiB", MaxJump>>20)
	}
	return nil
}
