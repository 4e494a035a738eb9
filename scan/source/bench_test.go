package source_test

import (
	"io"
	"os"
	"testing"

	"github.com/sigscan/sigscan/scan/source"
	"github.com/sigscan/sigscan/testdata/testkit"
)

// BenchmarkImage reads the image that SIGSCAN_BENCH_IMAGE names, or a small
// E01, in the steps that a scan takes.
func BenchmarkImage(b *testing.B) {
	const step, overlap = 256 * kib, 64
	path := os.Getenv("SIGSCAN_BENCH_IMAGE")
	if path == "" {
		l := newLab(b, theDisk())
		l.run(acquire + "-c fast ./raw")
		path = l.path("x.E01")
	}
	buf := make([]byte, step+overlap)
	for b.Loop() {
		s, err := source.Open(path, source.Options{})
		testkit.Must(b, err)
		b.SetBytes(s.Size())
		for off := int64(0); off < s.Size(); off += step {
			if _, err := s.ReadAt(buf, off); err != nil && err != io.EOF {
				b.Fatal(err)
			}
		}
		testkit.Must(b, s.Close())
	}
}

func BenchmarkSmallFile(b *testing.B) {
	path, buf := newLab(b, theDisk()[:5000]).path("raw"), make([]byte, 5000)
	b.ReportAllocs()
	for b.Loop() {
		s, err := source.Open(path, source.Options{})
		if err != nil {
			b.Fatal(err)
		}
		if _, err := s.ReadAt(buf, 0); err != nil {
			b.Fatal(err)
		}
		s.Close()
	}
}
