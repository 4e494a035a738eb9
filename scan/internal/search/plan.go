package search

import "fmt"

func (s *Set) plan(Engine) {
	for i := range s.patterns {
		s.loners = append(s.loners, int32(i))
	}
}

// Plan describes in one line how the set is searched.
func (s *Set) Plan() string { return fmt.Sprintf("one pass each for %d", len(s.loners)) }
