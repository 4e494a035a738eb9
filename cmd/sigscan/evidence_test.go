package main

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/record"
	"github.com/sigscan/sigscan/testdata/testkit"
)

func readSummary(t *testing.T, path ...string) (summary record.Summary) {
	t.Helper()
	testkit.Must(t, json.Unmarshal(readFile(t, path...), &summary))
	return summary
}

func TestARealDiskGivesTheOffsetsOfANaiveSearch(t *testing.T) {
	disk := testkit.SampleDisk(t, "ntfs")
	data := readFile(t, disk)
	var want strings.Builder
	for at := 0; ; at++ {
		i := bytes.Index(data[at:], []byte{0xFF, 0xD8, 0xFF})
		if i < 0 {
			break
		}
		at += i
		fmt.Fprintf(&want, "%s\t%d\t3\tFF D8 FF\n", disk, at)
	}
	for _, tuning := range []string{"--io=auto", "--io=mmap", "--engine=boyer-moore", "--engine=aho-corasick"} {
		if got := sigscan(t, 0, "-x", "FF D8 FF", tuning, disk); got.stdout != want.String() {
			t.Errorf("%s: %d lines, want %d", tuning, strings.Count(got.stdout, "\n"), strings.Count(want.String(), "\n"))
		}
	}
}

func acquire(t *testing.T, raw, target string) {
	testkit.Run(t, "ewfacquire", "-u", "-q", "-c", "fast", "-S", "1MiB", "-t", target, raw)
}

func TestContainersGiveTheRawDisksHitsAndHash(t *testing.T) {
	dir, data := t.TempDir(), readFile(t, sampleDisk)
	acquire(t, sampleDisk, filepath.Join(dir, "case"))
	for _, format := range []string{"qcow2", "vmdk", "vhdx"} {
		testkit.Run(t, "qemu-img", "convert", "-O", format, sampleDisk, filepath.Join(dir, "disk."+format))
	}
	writeFile(t, data[:100_000], dir, "split.001")
	writeFile(t, data[100_000:], dir, "split.002")
	var packed bytes.Buffer
	zw := gzip.NewWriter(&packed)
	_, _ = zw.Write(data)
	testkit.Must(t, zw.Close())
	writeFile(t, packed.Bytes(), dir, "disk.gz")

	want := sigscan(t, 0, sampleDisk).stdout
	for _, names := range [][]string{{"case.E01"}, {"disk.qcow2"}, {"disk.vmdk"}, {"disk.vhdx"}, {"split.001", "split.002"}, {"disk.gz"}} {
		args := []string{"-z", "--hash", "md5,sha256"}
		for _, name := range names {
			args = append(args, filepath.Join(dir, name))
		}
		got := sigscan(t, 0, args...)
		if strings.ReplaceAll(got.stdout, args[3], sampleDisk) != want || !strings.Contains(got.stderr, fmt.Sprintf("SHA256 (%s) = %x", args[3], sha256.Sum256(data))) {
			t.Errorf("%s:\n%s%s", names, got.stdout, got.stderr)
		}
		if names[0] == "case.E01" && !strings.Contains(got.stderr, "md5 matches") {
			t.Errorf("the stored hash was not compared:\n%s", got.stderr)
		}
	}
	sigscan(t, 2, "-o", filepath.Join(dir, "split.002"), filepath.Join(dir, "split.001"))
	if got := sigscan(t, 0, "-l", "--include", "split*", dir).stdout; got != filepath.Join(dir, "split.001")+"\n" {
		t.Errorf("a tree's segments gave %q", got)
	}
}

func TestAMissingSegmentIsRecordedAndGivesNoHash(t *testing.T) {
	dir := t.TempDir()
	raw := writeFile(t, slices.Concat(readFile(t, sampleDisk), noise(3<<20), []byte("swordfish"), make([]byte, 503)), dir, "raw")
	acquire(t, raw, filepath.Join(dir, "case"))
	testkit.Must(t, os.Remove(filepath.Join(dir, "case.E02")))
	got := sigscan(t, 2, "-t", "swordfish", "--hash", "md5", "--summary", filepath.Join(dir, "s.json"), filepath.Join(dir, "case.E01"))
	summary := readSummary(t, dir, "s.json")
	if input := summary.Inputs[0]; summary.Complete || summary.ExitStatus != 2 || input.Hits != 3 || input.Hashes != nil || len(input.NotSearched) != 1 ||
		!strings.Contains(got.stderr, fmt.Sprintf("not searched: %d bytes at offsets %d-", *input.NotSearched[0].Length, input.NotSearched[0].Offset)) {
		t.Fatalf("%+v\n%s", summary, got.stderr)
	}
}

func TestShardsJoinToTheWholeRun(t *testing.T) {
	dir := t.TempDir()
	sample := readFile(t, sampleDisk)
	writeFile(t, bytes.Repeat(sample[:61_000], 9), dir, "a.img")
	writeFile(t, nil, dir, "empty")
	writeFile(t, sample, dir, "z.img")
	testkit.Run(t, "tar", "-cf", filepath.Join(dir, "m.tar"), "-C", dir, "a.img", "empty", "z.img")
	testkit.Run(t, "qemu-img", "convert", "-O", "qcow2", sampleDisk, filepath.Join(dir, "q.qcow2"))
	for _, args := range [][]string{{"--format=csv", "--locate"}, {"-x", "00 00 [1-9] 50 4B", "--start=1000", "-C2"}, {"--identify"}, {"--state=deleted,unknown"}} {
		args = append(args, dir)
		want := sigscan(t, 0, args...).stdout
		for _, shards := range []int{2, 7} {
			var joined strings.Builder
			for k := range shards {
				got := runCommand(command(append(args, fmt.Sprintf("--shard=%d/%d", k+1, shards))...), nil)
				if joined.WriteString(got.stdout); got.status > 1 {
					t.Fatalf("%q: %s", args, got.stderr)
				}
			}
			if joined.String() != want {
				t.Errorf("%q in %d shards:\n%s\nwant\n%s", args, shards, &joined, want)
			}
		}
	}
	sigscan(t, 2, "--shard=1/2", "-o", filepath.Join(dir, "hits"), dir)
	sigscan(t, 2, "--shard=1/2", sampleDisk, "missing")
}

func TestAContainerNamedLikeAPartHidesNoNeighbour(t *testing.T) {
	dir := t.TempDir()
	testkit.Run(t, "qemu-img", "create", "-q", "-f", "qcow2", filepath.Join(dir, "q.001"), "1M")
	neighbour := writeFile(t, []byte("needle"), dir, "q.002")
	if got := sigscan(t, 0, "-l", "-t", "needle", dir).stdout; got != neighbour+"\n" {
		t.Fatalf("got %q", got)
	}
}
