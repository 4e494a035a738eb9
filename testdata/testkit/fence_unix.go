//go:build unix

package testkit

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// Fenced returns a copy of data that ends where an unreadable page begins. Its
// capacity takes in that page, for tests that want the fault.
func Fenced(t testing.TB, data []byte) []byte {
	t.Helper()
	page := os.Getpagesize()
	end := (len(data) + page - 1) / page * page
	memory, err := unix.Mmap(-1, 0, end+page, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	Must(t, err)
	t.Cleanup(func() { Must(t, unix.Munmap(memory)) })
	Must(t, unix.Mprotect(memory[end:], unix.PROT_NONE))
	copy(memory[end-len(data):], data)
	return memory[end-len(data) : end]
}
