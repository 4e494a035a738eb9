// Package formattest tests catalog formats against fixtures. A package of
// formats needs a table and two functions:
//
//	var fixtures = []formattest.Fixture{
//		{File: "plain.png", Want: "png", Detail: "48x32"},
//		{File: "thumbnail.jpg", Want: "jpeg", Detail: "48x32", Nested: []string{"tiff", "jpeg"}},
//		{Gzipped: "volume.img.gz", Want: "luks", Detail: "version 2", UnknownLength: true, CutUnseen: true},
//		{Name: "built", Data: buildHive(), Want: "registry", Detail: "SYSTEM"},
//	}
//
//	func TestFormats(t *testing.T) { formattest.Run(t, Formats(), fixtures) }
//	func FuzzFormats(f *testing.F) { formattest.Fuzz(f, Formats(), fixtures) }
//
// Scan and Noise serve the cases that a table cannot state.
package formattest

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sigscan/sigscan/signatures/catalog/internal/format"
	"github.com/sigscan/sigscan/testdata/testkit"
)

// A Fixture is one object, and what a scan must say of it.
type Fixture struct {
	// File or Gzipped names a file in testdata; the latter is unpacked first.
	File, Gzipped string
	// Data is an object built in Go, and Name is what its test is called.
	Data []byte
	Name string

	// Want is the name of the format or kind.
	Want   string
	Detail string
	// Status is Valid unless set.
	Status format.Status
	// Offset is where the hit starts, when not at the fixture's first byte.
	Offset int64
	// Length is the hit's, when it does not end with the fixture.
	Length int64
	// UnknownLength says that the hit has no length.
	UnknownLength bool
	// Nested names the other hits of these formats in the fixture, in order.
	Nested []string

	// CutUnseen says that a copy which is cut short may be valid, or no hit.
	CutUnseen bool
	// Joins says that two copies back to back may be one object.
	Joins bool
	// ZerosJoin says that zeros after the object may count as part of it.
	ZerosJoin bool
	// RepeatAt lists further lengths at which to cut the fixture and repeat it.
	RepeatAt []int
}

// Bytes returns the fixture's content.
func (x Fixture) Bytes(t testing.TB) []byte {
	t.Helper()
	if x.Data != nil {
		return x.Data
	}
	b, err := os.ReadFile(filepath.Join("testdata", cmp.Or(x.File, x.Gzipped)))
	testkit.Must(t, err)
	if x.Gzipped != "" {
		unpacker, err := gzip.NewReader(bytes.NewReader(b))
		testkit.Must(t, err)
		b, err = io.ReadAll(unpacker)
		testkit.Must(t, err)
	}
	return b
}

// Noise returns n random bytes, the same for the same seed.
func Noise(seed byte, n int) []byte {
	b := make([]byte, n)
	rand.NewChaCha8([32]byte{seed}).Read(b)
	return b
}

// Run checks the definition of each format, and puts each fixture through
// every trial: among other bytes, cut short, corrupted and repeated.
func Run(t *testing.T, formats []format.Format, fixtures []Fixture) {
	all := newScanner(t, formats)
	t.Run("definitions", func(t *testing.T) {
		for _, f := range all {
			f.testDefinition(t, fixtures)
		}
	})
	t.Run("noise", func(t *testing.T) {
		if hits, _ := all.scan(t, Noise(0, 1<<20), inMemory); len(hits) > 0 {
			t.Errorf("hits in random bytes: %v", hits)
		}
	})
	for _, x := range fixtures {
		t.Run(cmp.Or(x.Name, x.File, x.Gzipped, x.Want), func(t *testing.T) {
			own := slices.IndexFunc(all, func(f searcher) bool { return f.gives(x.Want) })
			if own < 0 {
				t.Fatalf("no format or kind is named %q", x.Want)
			}
			trial{Fixture: x, data: x.Bytes(t), all: all, own: all[own : own+1]}.run(t)
		})
	}
}

// longestSeed keeps the fuzzer quick: what checks read of a disk is near its start.
const longestSeed = 128 << 10

// Fuzz fails when a check panics, runs without bound, gives an impossible
// verdict, or gives another verdict on a stream.
func Fuzz(f *testing.F, formats []format.Format, fixtures []Fixture) {
	all := newScanner(f, formats)
	for _, x := range fixtures {
		b := x.Bytes(f)
		f.Add(b[:min(len(b), longestSeed)])
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		all.scanEachWay(t, b)
	})
}

func (s scanner) scanEachWay(t *testing.T, b []byte) []Hit {
	t.Helper()
	hits, _ := s.scan(t, b, inMemory)
	for name, open := range map[string]access{"file": asFile, "stream": asStream} {
		if other, _ := s.scan(t, b, open); !slices.Equal(hits, other) {
			t.Fatalf("read as a %s: %v\nin memory: %v", name, other, hits)
		}
	}
	return hits
}
