package main

import (
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/digest"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/entropy"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/record"
	"github.com/sigscan/sigscan/scan"
)

// mostEntropyBlocks bounds the memory of an input's profile.
const mostEntropyBlocks = 4 << 20

// taps sets up what is worked out from the bytes besides hits. It runs on a worker.
func (in *inputRun) taps(input *scan.Input) (taps []scan.Tap) {
	if len(in.Hashes) > 0 {
		if in.hashes, in.tapFault = digest.New(in.Hashes, in.savedHashes, func() bool { return in.ctx.Err() != nil }); in.tapFault == nil {
			taps = in.hashes.Taps()
		}
	}
	if in.Report == "" && in.Mode != options.Entropy {
		return taps
	}
	asked := overlap(input.Source().Size(), in.Range())
	if input.Source().Size() < 0 {
		asked.Length = -1
	}
	if in.hasTooManyBlocks(asked.Length) {
		return taps
	}
	in.profile = entropy.NewProfile(asked.Offset, asked.Length, in.EntropyBlock)
	return append(taps, scan.Tap{See: func(b scan.Block) {
		switch {
		case in.hasTooManyBlocks(b.Offset + b.Length - asked.Offset): // a stream's length shows only now
		case b.Unreadable:
			in.profile.AddUnreadable(b.Offset, b.Length)
		case b.Data == nil:
			in.profile.AddZeros(b.Offset, b.Length)
		default:
			in.profile.Add(b.Offset, b.Data)
		}
	}})
}

func (in *inputRun) hasTooManyBlocks(length int64) bool {
	if in.EntropyBlock == 0 || length/in.EntropyBlock <= mostEntropyBlocks {
		return false
	}
	in.tooManyBlocks.Store(true)
	return true
}

func (in *inputRun) endHashes() {
	for name, sum := range in.input.Source().StoredHashes() {
		if in.record.StoredHashes == nil {
			in.record.StoredHashes = make(map[string]string)
		}
		in.record.StoredHashes[name] = hex.EncodeToString(sum)
	}
	if in.hashes == nil {
		return
	}
	if in.record.Hashes = in.hashes.Sums(in.input.Size()); in.record.Hashes == nil {
		in.fault(errors.New("no hash is given, because not every byte could be read"))
		return
	}
	_ = in.view.Flush() // the error stays for the next hits
	printHashes(in.console, &in.record, in.Hashes)
	stored := slices.Sorted(maps.Keys(in.record.StoredHashes))
	for _, name := range stored {
		if sum, want := in.record.Hashes[name], in.record.StoredHashes[name]; sum != "" && sum != want {
			in.fault(fmt.Errorf("%s mismatch: the disk's is %s, and the image stores %s", name, sum, want))
		}
	}
	if len(stored) > 0 && !slices.ContainsFunc(stored, func(name string) bool { return in.record.Hashes[name] != "" }) {
		in.notice("the stored hash was not compared; that takes --hash " + strings.Join(stored, ","))
	}
}

// printHashes writes lines in the form that md5sum --tag does.
func printHashes(c *console, input *record.Input, names []string) {
	for _, name := range names {
		sum := input.Hashes[name]
		if sum == "" {
			continue
		}
		c.line(fmt.Sprintf("%s (%s) = %s", strings.ToUpper(name), input.Path, sum))
		if sum == input.StoredHashes[name] {
			c.sayf("%s: the %s matches the one stored in the image", input.Path, name)
		}
	}
}
