package source_test

import (
	"bytes"
	"crypto/md5"
	"crypto/sha1"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/scan/source"
	"github.com/sigscan/sigscan/testdata/testkit"
)

const (
	acquire = "ewfacquire -u -q -t x "
	convert = "qemu-img convert -f raw raw "
)

func TestEveryContainerGivesTheRawDisk(t *testing.T) {
	type image struct{ container, first, script string }
	images := []image{
		{"e01", "x.E01", acquire + "-c fast -S 1MiB ./raw"},
		{"qcow2", "x", convert + "-O qcow2 -c x"},
		{"qcow2", "x", convert + "-O qcow2 -c -o compression_type=zstd x"},
		{"vmdk", "x", convert + "-O vmdk -o subformat=streamOptimized x"},
		{"vhd", "x", convert + "-O vpc -o force_size x"},
		{"vhdx", "x", convert + "-O vhdx -o block_size=1M,log_size=1M x"},
		{"split", "x.aa", "split -b 40000 raw x."},
	}
	if !testing.Short() {
		images = append(images, []image{
			{"e01", "x.E01", acquire + "-c none ./raw"},
			{"e01", "x.E01", acquire + "-c empty-block -b 16 ./raw"},
			{"e01", "x.E01", acquire + "-c best -b 2048 ./raw"},
			{"e01", "x.E01", acquire + "-c fast -b 32768 ./raw"},
			{"e01", "x.s01", acquire + "-c fast -S 1MiB -f smart ./raw"},
			{"e01", "x.e01", acquire + "-c fast -S 1MiB -f ewf ./raw"},
			{"e01", "x.e01", acquire + "-c fast -S 1MiB -f ewfx ./raw"},
			{"qcow2", "x", convert + "-O qcow2 x"},
			{"qcow2", "x", convert + "-O qcow2 -o compat=0.10,cluster_size=512 x"},
			{"qcow2", "x", convert + "-O qcow2 -c -o cluster_size=2M x"},
			{"qcow2", "x", convert + "-O qcow2 -o extended_l2=on x"},
			{"qcow2", "x", convert + "-O qcow2 -c -o extended_l2=on x"},
			{"qcow2", "x", convert + "-O qcow2 -o preallocation=metadata x"},
			{"qcow2", "x.aa", convert + "-O qcow2 q; split -b 1M q x."},
			{"vmdk", "x", convert + "-O vmdk renamed; mv renamed x"},
			{"vmdk", "x.vmdk", convert + "-O vmdk -o subformat=monolithicFlat x.vmdk"},
			{"vmdk", "x.vmdk", convert + "-O vmdk -o subformat=twoGbMaxExtentFlat x.vmdk"},
			{"vmdk", "x.vmdk", convert + "-O vmdk -o subformat=twoGbMaxExtentSparse x.vmdk"},
			{"vhd", "x", convert + "-O vpc -o force_size,subformat=fixed x"},
			{"vhd", "x", convert + "-O vpc -o force_size,subformat=fixed x; truncate -s -1 x"},
			{"vhdx", "x", convert + "-O vhdx -o subformat=fixed,block_size=1M x"},
			{"split", "x.000", "split -b 1M -d -a 3 raw x."},
			{"split", "x.001", "split -b 1M --numeric-suffixes=1 -a 3 raw x."},
			{"split", "x.00", "split -b 50K -d raw x."},
			{"split", "x.aaa", "split -n 7 -a 3 raw x."},
		}...)
		for _, format := range []string{"encase1", "encase2", "encase3", "encase4", "encase5", "encase7", "ftk", "linen6"} {
			images = append(images, image{"e01", "x.E01", acquire + "-c fast -S 1MiB -f " + format + " ./raw"})
		}
	}
	for _, image := range images {
		t.Run(image.script, func(t *testing.T) {
			l := newLab(t, theDisk())
			l.run(image.script)
			s := l.open(image.first)
			if s.Container() != image.container {
				t.Fatalf("container %q, notices %q", s.Container(), s.Notices())
			}
			wantDisk(t, s, theDisk())

			files, _ := filepath.Glob(l.path("x*"))
			if got := slices.Sorted(slices.Values(s.Files())); !slices.Equal(got, files) || s.Files()[0] != s.Name() {
				t.Errorf("files %q, want %q", s.Files(), files)
			}
			parts := s.Files()[1:]
			if strings.Contains(image.script, "; split") {
				parts = nil // they may hold more than the container reaches
			}
			if got := source.Parts(s.Name(), source.Options{}); !slices.Equal(got, parts) {
				t.Errorf("parts %q, want %q", got, parts)
			}
			if raw := l.openWith(image.first, source.Options{Raw: true}); raw.Container() != "" {
				t.Errorf("with Raw it is still %s", raw.Container())
			}
		})
	}
}

func TestRealDiskInContainers(t *testing.T) {
	if testing.Short() {
		t.Skip("reads 50 MiB many times")
	}
	want, err := os.ReadFile(testkit.SampleDisk(t, "ntfs"))
	testkit.Must(t, err)
	l := newLab(t, want)
	l.run(acquire + "-c fast -d sha1 ./raw;" + convert + "-O qcow2 q;" + convert + "-O vmdk k;" + convert + "-O vhdx h;" +
		convert + "-O vpc -o force_size v; split -b 7M raw x.")
	for _, name := range []string{"x.E01", "q", "k", "h", "v", "x.aa"} {
		wantDisk(t, l.open(name), want)
	}
	md5Sum, sha1Sum := md5.Sum(want), sha1.Sum(want)
	if got := l.open("x.E01").StoredHashes(); !bytes.Equal(got["md5"], md5Sum[:]) || !bytes.Equal(got["sha1"], sha1Sum[:]) {
		t.Errorf("stored hashes %x", got)
	}
}

func TestE01OfASourceThatEndsWithinASector(t *testing.T) {
	for _, size := range []int{2*mib + 300, 2*mib + 4096 + 511} {
		for _, options := range []string{"-c none", "-c fast", "-c fast -P 4096"} {
			want := bytes.Clone(theDisk()[:size])
			copy(want[size-200:], bytes.Repeat([]byte("tail"), 50))
			l := newLab(t, want)
			l.run(acquire + "-S 1MiB " + options + " ./raw")
			s := l.open("x.E01")
			wantDisk(t, s, want)
			if sum := md5.Sum(want); !bytes.Equal(s.StoredHashes()["md5"], sum[:]) {
				t.Errorf("%d bytes, %s: the stored hash is of other bytes", size, options)
			}
			l.cut("x.E01", 500*kib)
			wantLoss(t, l.open("x.E01"), want, "cut off")
		}
	}
}

func TestE01PastSegment99(t *testing.T) {
	if testing.Short() {
		t.Skip("the smallest segments need 100 MiB")
	}
	want := bytes.Repeat(theDisk(), 21)
	l := newLab(t, want)
	l.run(acquire + "-c none -S 1MiB ./raw; echo notes > x.TXT")
	s := l.open("x.E01")
	wantDisk(t, s, want)
	if parts := source.Parts(s.Name(), source.Options{}); !slices.Contains(parts, l.path("x.EAB")) || slices.Contains(parts, l.path("x.TXT")) {
		t.Errorf("parts %q", parts)
	}
	l.remove("x.EAA")
	wantLoss(t, l.open("x.E01"), want, `"x.EAA" is missing`)
}

func TestBackingChains(t *testing.T) {
	const writes = ` -c 'write -P 7 1000k 70k' -c 'write -z 2m 256k' -c 'write -P 9 4100k 1k' `
	for name, script := range map[string]string{
		"raw":         "qemu-img create -f qcow2 -b raw -F raw x",
		"grown":       "qemu-img create -f qcow2 -b raw -F raw x 7M",
		"subclusters": "qemu-img create -f qcow2 -o extended_l2=on -b raw -F raw x",
		"deep": convert + "-O qcow2 -c a; mkdir sub; qemu-img create -f qcow2 -b ../a -F qcow2 sub/b; " +
			"qemu-io -c 'write -P 5 900k 300k' sub/b; qemu-img create -f qcow2 -b sub/b -F qcow2 x",
		"declared raw": convert + "-O qcow2 a; qemu-img create -f qcow2 -b a -F raw x 6M",
		"on vhd":       convert + "-O vpc -o force_size a; qemu-img create -f qcow2 -b a -F vpc x",
		"vmdk":         convert + "-O vmdk a; qemu-img create -f vmdk -o zeroed_grain -b a -F vmdk x",
		"split vmdk": convert + "-O vmdk -o subformat=monolithicFlat a; " +
			"qemu-img create -f vmdk -o subformat=twoGbMaxExtentSparse -b a -F vmdk x",
	} {
		t.Run(name, func(t *testing.T) {
			l := newLab(t, theDisk())
			l.run(script + "; qemu-io" + writes + "x; qemu-img convert -O raw x want")
			wantDisk(t, l.open("x"), l.read("want"))
		})
	}
}

func TestEmptyRangesOfAHugeDiskAreHoles(t *testing.T) {
	const size, marked = 2040 << 30, 1500 << 30
	for _, options := range []string{"qcow2", "vmdk", "vpc -o force_size", "vhdx"} {
		t.Run(options, func(t *testing.T) {
			if testing.Short() && options == "vmdk" {
				t.Skip("has 128 MiB of tables")
			}
			l := newLab(t, nil)
			l.run(fmt.Sprintf("qemu-img create -f %s x %d; qemu-io -c 'write -P 7 %d 512' x", options, int64(size), int64(marked)))
			s := l.open("x")
			var data, calls int64
			for off := int64(0); off < s.Size(); calls++ {
				length, hole := s.Extent(off)
				if !hole {
					data += length
				} else if off <= marked && marked < off+length {
					t.Fatal("the written sector is in a hole")
				}
				off += length
			}
			got := make([]byte, 2)
			if _, err := s.ReadAt(got, marked-1); err != nil || got[0] != 0 || got[1] != 7 {
				t.Errorf("read %v, %v", got, err)
			}
			if s.Size() != size || data > 64*mib || calls > 1000 {
				t.Errorf("%d of %d bytes are data, in %d runs", data, s.Size(), calls)
			}
		})
	}
}

func TestVMDKExtentsInOrder(t *testing.T) {
	want := slices.Concat(theDisk()[512:1536], make([]byte, 1024), theDisk(), theDisk()[:512])
	l := newLab(t, theDisk())
	l.run(convert + "-O vmdk 'my sparse'")
	l.write("x.vmdk", fmt.Appendf(nil, "version=1\r\ncreateType=\"custom\"\r\n"+
		"RW 2 FLAT \"raw\" 1\r\nRW 2 ZERO\r\nRDONLY %d SPARSE \"my sparse\"\r\nRW 1 VMFS \"raw\"\r\n", diskSize/512))
	wantDisk(t, l.open("x.vmdk"), want)
}

func TestOrdinaryFilesStayPlain(t *testing.T) {
	files := map[string][]byte{"lone.001": theDisk()[:5000], "a.aa": []byte("text"), "a.sh": []byte("other text"), "m.01": {1}, "m.02": {2}}
	for i, magic := range []string{
		"QFI\xfb", "QFI\xfb\x00\x00\x00\x03", "EVF\t\r\n\xff\x00", "EVF\t\r\n\xff\x00\x01\x01\x00\x00\x00", "EVF2\r\n\x81\x00",
		"KDMV", "KDMV\x01\x00\x00\x00", "# Disk DescriptorFile\n", "conectix", "vhdxfile",
	} {
		for j, rest := range [][]byte{nil, make([]byte, 4096-len(magic)), theDisk()[:mib], []byte(" is how it starts")} {
			files[fmt.Sprintf("like%d-%d", i, j)] = append([]byte(magic), rest...)
		}
	}
	l := newLab(t, theDisk()[:64*kib])
	l.run(convert + "-O vpc -o force_size,subformat=fixed v")
	files["like-archive"] = append(make([]byte, 512), l.read("v")...)
	for name, data := range files {
		l.write(name, data)
	}
	for name, data := range files {
		s := l.open(name)
		if s.Container() != "" || source.Parts(s.Name(), source.Options{}) != nil {
			t.Errorf("%s is taken for %q", name, s.Container())
		}
		wantDisk(t, s, data)
		if name[:4] == "like" {
			wantNotice(t, s, "scanning its own bytes")
		} else if s.Notices() != nil {
			t.Errorf("%s: %q", name, s.Notices())
		}
	}
}

func TestLaterPartNamedAlone(t *testing.T) {
	l := newLab(t, theDisk())
	l.run(acquire + "-S 1MiB ./raw; split -b 1M -d -a 3 raw x.;" + convert + "-O vmdk -o subformat=monolithicFlat f.vmdk;" +
		convert + "-O vmdk -o subformat=twoGbMaxExtentSparse s.vmdk")
	l.wantRefusal("x.E02", "segment 2", "--raw")
	wantDisk(t, l.open("x.001"), theDisk()[mib:2*mib])
	for _, name := range []string{"x.001", "f-flat.vmdk", "s-s001.vmdk"} {
		wantNotice(t, l.open(name), "offsets are into this")
	}
}

func TestPartsAreOnlyWhatIsRead(t *testing.T) {
	l := newLab(t, theDisk())
	l.run("ewfacquire -u -q -t old -S 1MiB ./raw;" + acquire + "-S 3MiB ./raw; cp old.E03 x.E03; cp old.E04 x.E04;" +
		convert + "-O qcow2 q.001; cp q.001 q.002;" + convert + "-O vmdk v.vmdk; cp raw v-flat.vmdk;" +
		"split -b 3M raw p.; echo notes > p.sh; qemu-img create -f vmdk -b v.vmdk -F vmdk child.vmdk; cp raw m.001; cp q.001 m.002")
	l.write("some.vmdk", []byte("# Disk DescriptorFile\nRW 1 FLAT \"raw\" 0\nRW 99999 FLAT \"v.vmdk\" 0\nRW 99999 FLAT \"q.001\" 0\n"))
	for first, want := range map[string][]string{
		"x.E01": {l.path("x.E02")}, "p.aa": {l.path("p.ab")},
		"q.001": nil, "v.vmdk": nil, "child.vmdk": nil, "some.vmdk": nil, "m.001": nil, "none.001": nil,
	} {
		if got := source.Parts(l.path(first), source.Options{}); !slices.Equal(got, want) {
			t.Errorf("Parts(%s) = %q", first, got)
		}
	}
	for _, name := range []string{"x.E01", "q.001", "p.aa"} {
		wantDisk(t, l.open(name), theDisk())
	}
}
