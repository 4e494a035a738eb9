package main

import (
	"bufio"
	"bytes"
	_ "embed"
	"io"
	"io/fs"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const (
	imageSize = 1 << 30
	// The disk has zeroRun bytes of zeros after each dataRun bytes of files.
	dataRun, zeroRun = 24 << 20, 8 << 20
	cluster          = 4096
)

//go:embed peers/hyperscan.c
var hyperscanSource []byte

// A corpus makes each of its files when it is first asked for.
type corpus struct {
	dir  string
	seed uint64
}

func tool(args ...string) []byte {
	var stderr bytes.Buffer
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		log.Fatalf("%q: %v\n%sdocs/performance.md lists the packages to install", args, err, &stderr)
	}
	return out
}

func goRoot() string { return strings.TrimSpace(string(tool("go", "env", "GOROOT"))) }

// write makes a small file anew.
func (c *corpus) write(name string, data []byte) string {
	path := filepath.Join(c.dir, name)
	check(os.WriteFile(path, data, 0o644))
	return path
}

// kept returns a large file, which create makes if it is not there.
func (c *corpus) kept(name string, create func(path string)) string {
	path := filepath.Join(c.dir, name)
	if _, err := os.Stat(path); err != nil {
		partial := filepath.Join(c.dir, "partial-"+name)
		create(partial)
		check(os.Rename(partial, path))
	}
	return path
}

// image writes in large pieces, which lets the system cache the file in huge pages.
func (c *corpus) image(name string, fill func(w io.Writer)) string {
	return c.kept(name, func(path string) {
		file, err := os.Create(path)
		check(err)
		w := bufio.NewWriterSize(file, dataRun+zeroRun)
		fill(struct{ io.Writer }{w})
		check(w.Flush())
		check(file.Truncate(imageSize))
		check(file.Sync())
		check(file.Close())
	})
}

// disk holds four public disk images, and then this system's programs, libraries and text.
func (c *corpus) disk() string {
	return c.image("disk.img", func(w io.Writer) {
		var pending []byte
		written := 0
		add := func(data []byte) {
			pending = append(append(pending, data...), make([]byte, -len(data)&(cluster-1))...)
			for ; len(pending) >= dataRun; pending = pending[dataRun:] {
				_, err := w.Write(append(pending[:dataRun:dataRun], make([]byte, zeroRun)...))
				check(err)
				written += dataRun + zeroRun
			}
		}
		for _, name := range []string{"ntfs", "ext4", "vfat", "exfat"} {
			add(tool("xz", "-dc", "/usr/share/forensics-samples/fs."+name+".xz"))
		}
		for trees, i := []string{goRoot(), "/usr/bin", "/usr/lib", "/usr/share"}, 0; written < imageSize; i++ {
			check(filepath.WalkDir(trees[i%len(trees)]+"/", func(path string, entry fs.DirEntry, err error) error {
				if written >= imageSize {
					return fs.SkipAll
				}
				if err == nil && entry.Type().IsRegular() {
					data, _ := os.ReadFile(path) // a file that cannot be read adds nothing
					add(data)
				}
				return nil
			}))
		}
	})
}

// smallPages is the disk again, written so that the system caches it in small pages.
func (c *corpus) smallPages() string {
	return c.kept("small-pages.img", func(path string) { tool("dd", "if="+c.disk(), "of="+path, "bs=4k", "conv=fsync") })
}

func (c *corpus) random() string {
	return c.image("random.img", func(w io.Writer) {
		_, err := io.CopyN(w, rand.NewChaCha8([32]byte{}), imageSize)
		check(err)
	})
}

func (c *corpus) zeros() string {
	return c.image("zeros.img", func(w io.Writer) {
		for range imageSize / zeroRun {
			_, err := w.Write(make([]byte, zeroRun))
			check(err)
		}
	})
}

func (c *corpus) e01() string {
	return c.kept("disk.E01", func(path string) {
		tool("ewfacquire", "-u", "-q", "-c", "fast", "-t", strings.TrimSuffix(path, ".E01"), c.disk())
	})
}

// marks is a file that holds "MARK" n times, every step bytes.
func (c *corpus) marks(name string, n, step int) string {
	return c.kept(name, func(path string) {
		check(os.WriteFile(path, bytes.Repeat([]byte("MARK"+strings.Repeat(".", step-4)), n), 0o644))
	})
}

func (c *corpus) sparse() string {
	return c.kept("sparse.img", func(path string) {
		check(os.WriteFile(path, []byte("MARK"), 0o644))
		check(os.Truncate(path, 1<<40))
	})
}

func (c *corpus) virtualDisk() string {
	return c.kept("empty.qcow2", func(path string) {
		tool("qemu-img", "convert", "-O", "qcow2", c.marks("marks.bin", 1e6, 64), path)
		tool("qemu-img", "resize", path, "2T")
	})
}

func (c *corpus) hyperscan() string {
	path := filepath.Join(c.dir, "hyperscan")
	tool("cc", "-O2", c.write("hyperscan.c", hyperscanSource), "-o", path, "-lhs", "-lpthread")
	return path
}

func (c *corpus) emptyProgram() string {
	path := filepath.Join(c.dir, "empty")
	tool("go", "build", "-o", path, c.write("empty.go", []byte("package main\n\nfunc main() {}\n")))
	return path
}
