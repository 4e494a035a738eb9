package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/output"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/progress"
	"github.com/sigscan/sigscan/signatures/pattern"
)

// A console writes to standard error, out of the way of the progress bar.
type console struct {
	bar *progress.Bar
}

// say prints a message under the program's name.
func (c *console) say(message string) { c.line("sigscan: " + message) }

func (c *console) sayf(format string, args ...any) { c.say(fmt.Sprintf(format, args...)) }

// fail prints the error that ends the run. Only a pattern's has several lines,
// so that a name cannot forge a message.
func (c *console) fail(err error) {
	if _, points := errors.AsType[*pattern.SyntaxError](err); !points {
		c.say(err.Error())
		return
	}
	for line := range strings.SplitSeq("sigscan: "+err.Error(), "\n") {
		c.line(line)
	}
}

// line prints text that may hold users' bytes.
func (c *console) line(text string) {
	c.bar.Around(func() { fmt.Fprintln(os.Stderr, output.Message(text)) })
}

// plural returns "1 hit" or "3 hits".
func plural[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
