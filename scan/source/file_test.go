package source_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/scan/source"
	"github.com/sigscan/sigscan/testdata/testkit"
)

func TestPlainFile(t *testing.T) {
	l := newLab(t, theDisk())
	s := l.open("raw")
	wantDisk(t, s, theDisk())
	m, err := s.Map()
	testkit.Must(t, err)
	m.Release(100, mib)
	if !bytes.Equal(m.Bytes(), theDisk()) || !m.Intact(diskSize) || m.Intact(diskSize+1) {
		t.Error("the mapping is not the file")
	}
	testkit.Must(t, m.Close())
}

func TestEmptyFile(t *testing.T) {
	s := newLab(t, nil).open("raw")
	if _, err := s.ReadAt(make([]byte, 1), 0); s.Size() != 0 || err != io.EOF {
		t.Errorf("size %d, %v", s.Size(), err)
	}
	if _, err := s.Map(); !errors.Is(err, errors.ErrUnsupported) {
		t.Error(err)
	}
}

func TestOpenErrorsNameThePath(t *testing.T) {
	l := newLab(t, nil)
	l.wantRefusal(".", "directory")
	if _, err := source.Open(l.path("none"), source.Options{}); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), "none") {
		t.Error(err)
	}
}

func TestFileThatShrinks(t *testing.T) {
	l := newLab(t, theDisk()[:5000])
	l.cut("raw", mib)
	want, s := l.read("raw"), l.open("raw")
	l.cut("raw", 100000)
	if lost := wantLoss(t, s, want, "shrank"); lost.start != 100000 || lost.end != mib {
		t.Errorf("lost %v", lost)
	}
}

func TestFromFile(t *testing.T) {
	l := newLab(t, theDisk()[:mib])
	l.run(convert + "-O qcow2 x")
	f, err := os.Open(l.path("x"))
	testkit.Must(t, err)
	defer f.Close()
	s, err := source.FromFile("-", f, source.Options{})
	testkit.Must(t, err)
	wantDisk(t, s, theDisk()[:mib])
	testkit.Must(t, s.Close())

	_, err = f.Seek(10, io.SeekStart)
	testkit.Must(t, err)
	s, err = source.FromFile("-", f, source.Options{})
	testkit.Must(t, err)
	if got, err := io.ReadAll(s); err != nil || !bytes.Equal(got, l.read("x")[10:]) {
		t.Errorf("%d bytes, %v", len(got), err)
	}
}

func needLinux(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs Linux")
	}
}

func TestHolesOfASparseFile(t *testing.T) {
	needLinux(t)
	l := newLab(t, theDisk()[:4096])
	l.cut("raw", 1<<40)
	s := l.open("raw")
	data, dataIsHole := s.Extent(0)
	if rest, hole := s.Extent(data); dataIsHole || !hole || data+rest != 1<<40 {
		t.Errorf("runs of %d and %d bytes", data, rest)
	}
}

func TestFilesWithoutATrueSizeAreStreams(t *testing.T) {
	needLinux(t)
	l := newLab(t, []byte("through a pipe"))
	l.run("mkfifo pipe; (cat raw > pipe) >/dev/null 2>&1 &")
	for path, same := range map[string]string{
		"/proc/version": "/proc/version", "/sys/devices/system/cpu/online": "/sys/devices/system/cpu/online",
		"/dev/null": "/dev/null", l.path("pipe"): l.path("raw"),
	} {
		want, err := os.ReadFile(same)
		testkit.Must(t, err)
		s, err := source.Open(path, source.Options{})
		testkit.Must(t, err)
		if got, err := io.ReadAll(s); s.Size() != -1 || err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s: size %d, %q, %v", path, s.Size(), got, err)
		}
		testkit.Must(t, s.Close())
	}
}

func TestBlockDevice(t *testing.T) {
	needLinux(t)
	control, err := os.OpenFile("/dev/loop-control", os.O_RDWR, 0)
	if err != nil {
		t.Skip("needs the right to set up a loop device")
	}
	control.Close()
	l := newLab(t, theDisk())
	device := strings.TrimSpace(string(testkit.Run(t, "losetup", "--read-only", "--find", "--show", l.path("raw"))))
	defer testkit.Run(t, "losetup", "--detach", device)
	s, err := source.Open(device, source.Options{})
	testkit.Must(t, err)
	defer s.Close()
	wantDisk(t, s, theDisk())
	m, err := s.Map()
	testkit.Must(t, err)
	defer m.Close()
	if !bytes.Equal(m.Bytes(), theDisk()) || !m.Intact(diskSize) {
		t.Error("the mapping is not the device")
	}
}

func TestManyPartsNeedFewDescriptors(t *testing.T) {
	needLinux(t)
	count := func() int {
		open, err := os.ReadDir("/proc/self/fd")
		testkit.Must(t, err)
		return len(open)
	}
	l := newLab(t, theDisk()[:700*512])
	l.run("split -b 512 raw x.")
	before, s := count(), l.open("x.aa")
	wantDisk(t, s, theDisk()[:700*512])
	if open := count() - before; open > 30 {
		t.Errorf("%d files are open", open)
	}
	testkit.Must(t, s.Close())
	if open := count() - before; open > 0 {
		t.Errorf("%d files stay open", open)
	}
}
