package locate_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/sigscan/sigscan/scan/locate"
	"github.com/sigscan/sigscan/testdata/testkit"
)

var benchDisks = flag.String("disks", "", "benchmark the bare file systems that match this `glob`, such as those of testdata/make-large")

// BenchmarkIndex times Build beside "fls -r". Its B/op, all that one build
// allocates, is an upper bound on its memory.
func BenchmarkIndex(b *testing.B) {
	if *benchDisks == "" {
		for _, count := range []int{20_000, 200_000} {
			b.Run(fmt.Sprint("ext4-", count), func(b *testing.B) { benchmarkDisk(b, crowdedExt4(b, count)) })
		}
		return
	}
	paths, err := filepath.Glob(*benchDisks)
	testkit.Must(b, err)
	for _, path := range paths {
		b.Run(filepath.Base(path), func(b *testing.B) { benchmarkDisk(b, path) })
	}
}

func crowdedExt4(b *testing.B, count int) string {
	files := make([]file, count)
	for n := range files {
		files[n] = live(fmt.Sprintf("dir-%d/document-%06d.txt", n/200, n), 896)
	}
	path := blankDisk(b, int64(count)*2048+16*mib)
	feed(b, "", "mke2fs", "-Fq", "-t", "ext4", "-b", "1024", "-N", fmt.Sprint(count+count/10), "-d", writeTree(b, files...), path)
	return path
}

func benchmarkDisk(b *testing.B, path string) {
	disk, err := os.Open(path)
	testkit.Must(b, err)
	defer disk.Close()
	info, err := disk.Stat()
	testkit.Must(b, err)
	build := func(b *testing.B) *locate.Index {
		x, err := locate.Build(b.Context(), disk, info.Size())
		if err != nil || len(x.Warnings()) > 0 {
			b.Fatal(err, x.Warnings())
		}
		return x
	}

	b.Run("Build", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			build(b)
		}
		before := liveHeap()
		x := build(b)
		b.ReportMetric(float64(liveHeap()-before)/mib, "MiB-kept")
		runtime.KeepAlive(x)
	})
	b.Run("At", func(b *testing.B) {
		x := build(b)
		for b.Loop() {
			x.At(rand.Int64N(info.Size()))
		}
	})
	b.Run("fls", func(b *testing.B) {
		for b.Loop() {
			testkit.Must(b, exec.Command(testkit.Tool(b, "fls"), "-r", path).Run())
		}
	})
}

func liveHeap() int64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
