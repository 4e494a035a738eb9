package search

import (
	"bytes"

	"github.com/sigscan/sigscan/scan/internal/search/masked"
)

// runStep is the distance between looks for a run of one byte value.
const runStep = 1024

// A run is a range of offsets that have only one byte value within a key's
// length on either side. The same keys are at all of them.
type run struct{ from, to int }

// runAt returns the run that starts at at and ends by end. It may be empty.
func runAt(data []byte, at, end int) run {
	if at < maxKey || at >= end {
		return run{at, at}
	}
	return run{at, max(at, masked.RunEnd(data[:min(len(data), end+maxKey)], at-maxKey)-maxKey)}
}

// appendRuns appends the long runs among the offsets [from, to).
func appendRuns(runs []run, data []byte, from, to int) []run {
	for at := from; at+runStep < to; at += runStep {
		if data[at] != data[at+runStep] || !bytes.Equal(data[at:at+16], data[at+1:at+17]) {
			continue
		}
		if r := runAt(data, at+maxKey, to); r.to-r.from >= runStep/2 {
			runs, at = append(runs, r), at+(r.to-at)/runStep*runStep
		}
	}
	return runs
}
