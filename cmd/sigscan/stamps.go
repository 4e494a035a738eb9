package main

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/record"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/walk"
	"github.com/sigscan/sigscan/scan/source"
)

const (
	// mostStamps keeps the resume file of a large tree small: later files share one stamp.
	mostStamps = 1000
	// sampleSize is how much of each end of a named input is compared. A device has no useful time.
	sampleSize = 64 << 10
)

// stampInputs identifies the inputs, so that a resumed run can tell that they are the same.
func stampInputs(o *options.Options) (stamps []record.Stamp, err error) {
	digest := sha256.New()
	for entry := range walk.Paths(o.Paths, o.Walk) {
		if entry.Named && readsOnce(entry.Path) {
			return nil, fmt.Errorf("--resume cannot go with %s: a pipe cannot be read a second time", entry.Path)
		}
		if len(stamps) <= mostStamps {
			digest.Reset()
			name := strconv.Quote(entry.Path)
			if len(stamps) == mostStamps {
				name += " or a later file"
			}
			stamps = append(stamps, record.Stamp{Name: name})
		}
		stampFile(digest, entry.Path)
		if entry.Named {
			stampContents(digest, entry.Path, source.Options{Raw: o.Scan.Source.Raw, AllowDirs: o.Scan.Source.AllowDirs})
		}
		stamps[len(stamps)-1].Digest = hex.EncodeToString(digest.Sum(nil))
	}
	return stamps, nil
}

func stampFile(digest io.Writer, path string) {
	fmt.Fprintf(digest, "%q\n", path)
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		fmt.Fprintln(digest, info.Size(), info.ModTime().UnixNano())
	}
}

func stampContents(digest io.Writer, path string, o source.Options) {
	src, err := source.Open(path, o)
	if err != nil {
		return // the scan reports it
	}
	defer src.Close()
	for _, file := range src.Files() {
		stampFile(digest, file)
	}
	fmt.Fprintln(digest, src.Size())
	if src.Size() <= 0 {
		return
	}
	sample := make([]byte, min(sampleSize, src.Size()))
	for _, offset := range []int64{0, src.Size() - int64(len(sample))} {
		n, _ := src.ReadAt(sample, offset) // the scan reports damage
		_, _ = digest.Write(sample[:n])    // a hash never fails to
	}
}
