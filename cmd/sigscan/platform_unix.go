//go:build unix

package main

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// originals keeps the replaced files from being collected, which would close them.
var originals []*os.File

// surviveClosedPipes makes a closed pipe an error, so that the run can end in
// good order. Go kills the process only when that happens on descriptor 1 or 2.
func surviveClosedPipes() {
	for _, file := range []**os.File{&os.Stdout, &os.Stderr} {
		if fd, err := unix.FcntlInt((*file).Fd(), unix.F_DUPFD_CLOEXEC, 3); err == nil {
			originals = append(originals, *file)
			*file = os.NewFile(uintptr(fd), (*file).Name())
		}
	}
}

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
