package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sigscan/sigscan/scan"
	"github.com/sigscan/sigscan/scan/carve"
)

// largestVolume lets a firmware's file systems be carved, but not a copy of a
// whole disk, unless --type asks for that.
const largestVolume = 1 << 30

// passedOver are the reasons not to carve a hit, with what to do about each.
var passedOver = []struct {
	reason error
	remedy string
}{
	{carve.ErrNoLength, "; --carve-size gives one"},
	{carve.ErrNoFooter, ""},
	{carve.ErrTooSmall, ""},
	{carve.ErrLargeVolume, "; naming its format with --type carves it"},
}

// carving is --carve. A nil one carves nothing.
type carving struct {
	*carve.Carver
	passedOver map[error]int
}

func (r *scanRun) checkCarvable() error {
	if r.Carve == "" || r.CarveSize > 0 {
		return nil
	}
	for _, sig := range r.targets.signatures {
		if sig.Cut == nil {
			return fmt.Errorf("--carve needs --carve-size: the signature %q does not say how long its files are", sig.Name)
		}
	}
	return nil
}

func newCarving(r *scanRun) (*carving, error) {
	o := carve.Options{Signatures: r.targets.signatures, MaxGap: r.Scan.MaxGap, Size: r.CarveSize, Resume: r.resumer.carveCheckpoint()}
	if len(r.Types) == 0 || slices.Contains(r.Types, "all") {
		o.MaxVolume = largestVolume
	}
	if r.Shards > 0 {
		o.Label = fmt.Sprintf("%d-of-%d", r.Shard, r.Shards)
	}
	carver, err := carve.New(r.Carve, o)
	return &carving{carver, make(map[error]int)}, err
}

// carve returns an error only when no later hit could be written either.
func (c *carving) carve(in *inputRun, hits []scan.Hit) error {
	if c == nil {
		return nil
	}
	for _, hit := range hits {
		_, err := c.Carve(in.input, in.input.Source().Size(), hit)
		if _, fatal := errors.AsType[*carve.WriteError](err); fatal {
			return err
		}
		switch {
		case in.ctx.Err() != nil:
			return in.ctx.Err()
		case err == nil:
		case isPassedOver(err):
			c.passedOver[err]++
		default:
			in.fault(fmt.Errorf("the %s at offset %d was not carved: %w", hit.Signature, hit.Offset, err))
		}
	}
	return nil
}

func isPassedOver(err error) bool {
	for _, p := range passedOver {
		if err == p.reason {
			return true
		}
	}
	return false
}

func (c *carving) finish(console *console) error {
	if c == nil {
		return nil
	}
	for _, p := range passedOver {
		if n := c.passedOver[p.reason]; n > 0 {
			console.sayf("%s not carved: %v%s", plural(n, "hit"), p.reason, p.remedy)
		}
	}
	return c.Close()
}
