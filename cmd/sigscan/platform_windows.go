package main

import (
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

// surviveClosedPipes has nothing to do: a closed pipe is an error here already.
func surviveClosedPipes() {}

func isClosedPipe(err error) bool {
	return errors.Is(err, windows.ERROR_BROKEN_PIPE) || errors.Is(err, windows.ERROR_NO_DATA)
}

// enableColor asks the console to interpret escape sequences, and reports whether it will.
func enableColor(f *os.File) bool {
	var mode uint32
	console := windows.Handle(f.Fd())
	return windows.GetConsoleMode(console, &mode) == nil &&
		windows.SetConsoleMode(console, mode|windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING) == nil
}

// lockFile keeps two runs from going on with one output. It locks a byte far
// past the end, because a lock here also keeps readers out.
func lockFile(f *os.File) error {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	if err := windows.LockFileEx(windows.Handle(f.Fd()), flags, 0, 1, 0, &windows.Overlapped{OffsetHigh: 1 << 30}); err == windows.ERROR_LOCK_VIOLATION {
		return errOutputInUse
	}
	return nil
}
