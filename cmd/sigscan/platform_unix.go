//go:build unix

package main

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

func isClosedPipe(err error) bool { return errors.Is(err, unix.EPIPE) }

func enableColor(*os.File) bool { return true }

// lockFile keeps two runs from going on with one output. A file system
// without locks is no reason to refuse.
func lockFile(f *os.File) error {
	if err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB); err == unix.EWOULDBLOCK {
		return errOutputInUse
	}
	return nil
}
