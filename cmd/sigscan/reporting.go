package main

import (
	"github.com/sigscan/sigscan/cmd/sigscan/internal/report"
	"github.com/sigscan/sigscan/scan"
	"github.com/sigscan/sigscan/scan/locate"
)

// smallestDisk is below any floppy. Smaller files in a tree are not asked for their partitions.
const smallestDisk = 128 << 10

func (in *inputRun) beginReport() {
	if in.report != nil {
		in.report.Begin(report.Input{Path: in.Path, Size: in.input.Source().Size(), Container: in.record.Container})
	}
}

func (in *inputRun) addToReport(hits []scan.Hit) {
	if in.report == nil {
		return
	}
	for i := range hits {
		hit := &hits[i]
		row := report.Hit{Offset: hit.Offset, Length: hit.Length, Signature: hit.Signature, Key: -1, Location: hit.Location}
		if o := hit.Object; o != nil {
			row.Group, row.Status, row.Detail = o.Format.Group, string(o.Status), o.Detail
		}
		if hit.XOR {
			row.Key = int(hit.Key)
		}
		in.report.Add(row, in.input)
	}
}

func (in *inputRun) endReport() {
	if in.report == nil {
		return
	}
	var regions []locate.Region
	if src := in.input.Source(); src.Size() >= smallestDisk {
		regions, _ = locate.Layout(src, src.Size()) // --locate and --layout give the warnings
	}
	in.report.End(max(in.input.Size(), in.progressed), in.profile.Blocks(), regions)
}

// abandonReport ends an input that is closed already.
func (in *inputRun) abandonReport() {
	if in.report != nil {
		in.report.End(max(in.input.Size(), in.progressed), in.profile.Blocks(), nil)
	}
}
