// Package digest hashes an input as the scan reads it.
package digest

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"encoding"
	"encoding/hex"
	"fmt"
	"hash"
	"sync"

	"github.com/sigscan/sigscan/scan"
)

// Names returns the hashes that are known.
func Names() []string { return []string{"md5", "sha1", "sha256"} }

// resumable is a hash whose state can be saved, as the standard library's can.
type resumable interface {
	hash.Hash
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

func newHash(name string) resumable {
	switch name {
	case "md5":
		return md5.New().(resumable)
	case "sha1":
		return sha1.New().(resumable)
	}
	return sha256.New().(resumable)
}

// A State is a hash part of the way through an input.
type State struct {
	Offset int64  `json:"offset"`
	State  []byte `json:"state"`
	// Broken is set once a byte could not be read.
	Broken bool `json:"broken,omitempty"`
}

// A Set is several hashes of one input.
type Set struct{ hashes []*running }

type running struct {
	name    string
	stopped func() bool

	mu     sync.Mutex
	hash   resumable
	offset int64
	broken bool
}

// New starts the named hashes, each from its saved state if it has one.
// stopped is polled in the middle of a long hole.
func New(names []string, saved map[string]State, stopped func() bool) (*Set, error) {
	s := &Set{}
	for _, name := range names {
		r := &running{name: name, hash: newHash(name), stopped: stopped}
		if state, ok := saved[name]; ok {
			if err := r.hash.UnmarshalBinary(state.State); err != nil {
				return nil, fmt.Errorf("the saved %s state: %w", name, err)
			}
			r.offset, r.broken = state.Offset, state.Broken
		}
		s.hashes = append(s.hashes, r)
	}
	return s, nil
}

// Taps returns a tap for each hash, so that they run side by side.
func (s *Set) Taps() (taps []scan.Tap) {
	for _, r := range s.hashes {
		taps = append(taps, scan.Tap{Ordered: true, See: r.see})
	}
	return taps
}

var zeros [1 << 20]byte

func (r *running) see(b scan.Block) {
	end := b.Offset + b.Length
	for r.step(b, end) && !r.stopped() {
	}
}

// step hashes a block, or a piece of a hole, and reports whether more is left.
// A saved hash may be ahead of where the scan goes on, so it skips what it has had.
func (r *running) step(b scan.Block, end int64) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.offset >= end || r.broken {
		return false
	}
	// An imager's filler is hashed, because the hash that it stored covers that too.
	if r.broken = b.Unreadable && b.Data == nil || b.Offset > r.offset; r.broken {
		return false
	}
	data := zeros[:min(end-r.offset, int64(len(zeros)))]
	if b.Data != nil {
		data = b.Data[r.offset-b.Offset:]
	}
	r.hash.Write(data)
	r.offset += int64(len(data))
	return r.offset < end
}

// Save returns the state of each hash.
func (s *Set) Save() map[string]State {
	saved := make(map[string]State)
	for _, r := range s.hashes {
		r.mu.Lock()
		state, _ := r.hash.MarshalBinary() // these hashes never fail to
		saved[r.name] = State{r.offset, state, r.broken}
		r.mu.Unlock()
	}
	return saved
}

// Sums returns the hashes in hex, or nil unless they saw exactly size bytes.
func (s *Set) Sums(size int64) map[string]string {
	sums := make(map[string]string)
	for _, r := range s.hashes {
		if r.broken || r.offset != size {
			return nil
		}
		sums[r.name] = hex.EncodeToString(r.hash.Sum(nil))
	}
	return sums
}
