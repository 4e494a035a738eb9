// Sigscan finds byte signatures and files in disks, disk images and
// directories. Run sigscan --help for its flags.
package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"golang.org/x/term"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/walk"
)

// The exit statuses.
const (
	statusHits        = 0
	statusNoHits      = 1
	statusError       = 2
	statusInterrupted = 130
)

// version is set by the linker in a release build.
var version string

func programVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version[1:]
	}
	return "devel"
}

func main() {
	surviveClosedPipes()
	c := &console{}
	status, err := run(c, os.Args[1:])
	if err != nil && !isClosedPipe(err) {
		c.fail(err)
		status = statusError
	}
	os.Exit(status)
}

func run(c *console, args []string) (int, error) {
	o, err := options.Parse(args)
	switch {
	case err != nil:
		return statusError, err
	case o.Help:
		_, err = fmt.Print(options.Help())
		return statusHits, err
	case o.Version:
		_, err = fmt.Println("sigscan", programVersion())
		return statusHits, err
	}
	if runtime.GOOS == "windows" {
		o.Paths = walk.ExpandWildcards(o.Paths)
	}
	switch o.Mode {
	case options.List:
		return statusHits, listCatalog(c, o)
	case options.Check:
		return checkSignatures(c, o)
	}
	if len(o.Paths) == 0 {
		if !stdinHasData() {
			return statusError, errors.New("there is nothing to scan: give a PATH, or pipe data in (usage: " + options.Usage + "; see sigscan --help)")
		}
		o.Paths = []string{walk.Stdin}
	}
	if o.Mode == options.Layout {
		return printLayouts(c, o)
	}
	return runScan(c, o)
}

// stdinHasData is false for a terminal, and for the null device that a
// scheduler gives a job, where an empty scan would pass for a clean one.
func stdinHasData() bool {
	info, err := os.Stdin.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice == 0 && !isTerminal(os.Stdin)
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }
