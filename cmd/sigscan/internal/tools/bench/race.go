package main

import (
	"bytes"
	"io"
	"log"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	fewestRounds = 3
	mostRounds   = 21
	// A case stops taking rounds after this long.
	caseTime = 6 * time.Second
	// A command slower than this is timed once.
	slow = 5 * time.Second
)

// A command is a process to time, and how to find the number of hits in its output.
type command struct {
	args  []string
	count func(output io.Reader) int64
}

// counting is a command that ends its lines with counts.
func counting(args ...string) command {
	return command{args, func(output io.Reader) (sum int64) {
		text, err := io.ReadAll(output)
		check(err)
		for line := range strings.Lines(string(text)) {
			n, _ := strconv.ParseInt(strings.TrimSpace(line[strings.LastIndexAny(line, "\t:")+1:]), 10, 64) // 0 for other lines
			sum += n
		}
		return sum
	}}
}

// listing is a command that prints a mark once for each hit. It is read with a
// pause after each buffer.
func listing(mark byte, pause time.Duration, args ...string) command {
	return command{args, func(output io.Reader) (marks int64) {
		for buffer := make([]byte, 64<<10); ; time.Sleep(pause) {
			n, err := output.Read(buffer)
			if marks += int64(bytes.Count(buffer[:n], []byte{mark})); err != nil {
				return marks
			}
		}
	}}
}

type result struct {
	time          time.Duration
	count, memory int64
}

func (c command) run() result {
	var stderr bytes.Buffer
	cmd := exec.Command(c.args[0], c.args[1:]...)
	cmd.Stderr = &stderr
	output, err := cmd.StdoutPipe()
	check(err)
	began := time.Now()
	check(cmd.Start())
	count := c.count(output)
	if err := cmd.Wait(); err != nil && cmd.ProcessState.ExitCode() != 1 {
		log.Fatalf("%q: %v\n%s", c.args, err, &stderr)
	}
	return result{time: time.Since(began), count: count}
}

// peakMemory runs the command under GNU time. A child of this process would
// report this process's peak as its own.
func (c command) peakMemory() int64 {
	file, err := os.CreateTemp("", "sigscan-bench")
	check(err)
	defer os.Remove(file.Name())
	defer file.Close()
	command{append([]string{"time", "--quiet", "--format=%M", "--output=" + file.Name()}, c.args...), c.count}.run()
	return counting().count(file) << 10
}

// race runs the commands in turn, round after round, and returns each one's
// median time. The first command runs once before, to warm the cache and to
// measure its memory.
func race(commands []command) []result {
	memory := commands[0].peakMemory()
	runs := make([][]result, len(commands))
	for round, began := 0, time.Now(); round < fewestRounds || round < mostRounds && time.Since(began) < caseTime; round++ {
		for i, c := range commands {
			if round == 0 || runs[i][0].time < slow {
				runs[i] = append(runs[i], c.run())
			}
		}
	}
	var medians []result
	for _, results := range runs {
		slices.SortFunc(results, func(a, b result) int { return int(a.time - b.time) })
		medians = append(medians, results[len(results)/2])
	}
	medians[0].memory = memory
	return medians
}
