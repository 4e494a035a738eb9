package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/entropy"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/record"
)

// mostWarnings keeps the top of the page short.
const mostWarnings = 5

// A verdict says whether the run can be relied on to have missed nothing.
type verdict struct {
	Clean          bool
	Headline, Note string
	Faults         []fault
	// Unlisted counts the faults past the limit of the list.
	Unlisted int64
	// Warnings left nothing unsearched, but bear on how the hits are read.
	Warnings []string
}

// A fault is a range that was not searched, or an error that has no range.
type fault struct{ Path, Offset, Length, Cause string }

func verdictOf(run record.Summary, limit int) verdict {
	var v verdict
	var ranges, missed, errors int64
	openEnded := false
	list := func(f fault) {
		if len(v.Faults) < limit {
			v.Faults = append(v.Faults, f)
		} else {
			v.Unlisted++
		}
	}
	warnings := int64(0)
	for _, in := range run.Inputs {
		for _, text := range in.Notices {
			if warnings++; warnings <= mostWarnings {
				v.Warnings = append(v.Warnings, inputName(in.Path)+": "+visible(text))
			}
		}
		for _, text := range in.Errors {
			if slices.ContainsFunc(in.NotSearched, func(g record.Range) bool { return g.Cause == text }) {
				continue
			}
			errors++
			list(fault{Path: inputName(in.Path), Cause: visible(strings.TrimPrefix(text, in.Path+": "))})
		}
		for _, g := range in.NotSearched {
			ranges++
			length := "to the end"
			if g.Length == nil {
				openEnded = true
			} else {
				missed, length = addCapped(missed, *g.Length), grouped(*g.Length)
			}
			list(fault{inputName(in.Path), grouped(g.Offset), length, visible(g.Cause)})
		}
	}

	if warnings > mostWarnings {
		v.Warnings = append(v.Warnings, fmt.Sprintf("The record of the run has all %s.", counted(warnings, "warning")))
	}

	var notes []string
	if ranges > 0 {
		amount := entropy.FormatSize(missed)
		if openEnded {
			amount = "An unknown amount"
		}
		notes = append(notes, fmt.Sprintf("%s in %s went unsearched.", amount, counted(ranges, "range")))
	}
	if errors > 0 {
		notes = append(notes, fmt.Sprintf("The run met %s.", counted(errors, "error")))
	}
	switch {
	case run.Interrupted:
		v.Headline = "Incomplete: the run was interrupted"
		notes = append(notes, "Whatever it had not reached may hold more hits.")
	case !run.Complete || ranges > 0:
		v.Headline = "Incomplete: some data was not searched"
		notes = append(notes, "There may be hits that this report does not show.")
	case errors > 0:
		v.Headline = "Everything was searched, but with errors"
	default:
		v.Clean, v.Headline = true, "Complete: every byte that was asked for was searched"
	}
	v.Note = strings.Join(notes, " ")
	return v
}

// addCapped adds sizes, which a forged image can make as large as it likes.
func addCapped(a, b int64) int64 { return a + min(b, math.MaxInt64-a) }
