package locate_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/scan/locate"
	"github.com/sigscan/sigscan/testdata/testkit"
)

// makeFAT makes a volume with live, fragmented and deleted files.
func makeFAT(t testing.TB, size int64, options ...string) ([]byte, []file) {
	path := blankDisk(t, size)
	feed(t, "", "mkfs.fat", append(options, "-n", "EVIDENCE", path)...)
	mtool := func(name string, args ...string) { feed(t, "", name, append([]string{"-i", path}, args...)...) }
	files := []file{
		live("SHORT.TXT", 10048), live("lower.txt", 640), live("Ünïcödé/файл 日本語 with a long name.txt", 5056),
		gone("GONE.TXT", 9024, "_ONE.TXT"), gone("Gone Dir/sub dir/A long name.txt", 7040),
	}
	root := writeTree(t, append(files, live("gap", 8192), live("wall.bin", 4096), live("split.bin", 40960))...)
	put := func(name string) { mtool("mcopy", "-s", filepath.Join(root, name), "::") }
	put("gap")
	put("wall.bin")
	mtool("mdel", "::gap")
	for _, name := range []string{"split.bin", "SHORT.TXT", "lower.txt", "Ünïcödé", "GONE.TXT", "Gone Dir"} {
		put(name)
	}
	mtool("mdel", "::GONE.TXT")
	mtool("mdeltree", "::Gone Dir")
	return readFile(t, path), append(files, live("wall.bin", 4096), live("split.bin", 40960))
}

func TestFAT(t *testing.T) {
	skipIfShort(t)
	for _, c := range []struct {
		name    string
		size    int64
		options string
	}{
		{"fat12", 1440 << 10, "-F 12"},
		{"fat16", 9 << 20, "-F 16 -s 4"},
		{"fat16", 17 << 20, "-F 16 -s 1 -S 4096"},
		{"fat32", 34 << 20, "-F 32 -s 1"},
	} {
		t.Run(c.options, func(t *testing.T) {
			disk, files := makeFAT(t, c.size, strings.Fields(c.options)...)
			x := buildSound(t, disk)
			checkFiles(t, disk, x, files...)
			checkSlack(t, disk, x, "SHORT.TXT", 10048)
			if got := x.At(0); got.Filesystem != c.name || got.State != locate.Metadata {
				t.Errorf("At(0) = %+v", got)
			}
			compareWithSleuthKit(t, disk, x, 5, 2)
		})
	}
}

func TestFATDeletedFiles(t *testing.T) {
	path := blankDisk(t, 1440<<10)
	feed(t, "", "mkfs.fat", path)
	mtool := func(name string, args ...string) { feed(t, "", name, append([]string{"-i", path}, args...)...) }
	files := []file{live("gap", 1024), live("wall", 1024), live("Split file", 4096), live("Old file", 4096), live("New file", 1024)}
	for n := range 20 {
		files = append(files, live(fmt.Sprintf("Big dir/File %02d", n), 640))
	}
	root := writeTree(t, files...)
	put := func(name, into string) { mtool("mcopy", "-sm", filepath.Join(root, name), "::"+into) }
	mtool("mmd", "::a", "::b")
	put("gap", "")
	put("wall", "")
	mtool("mdel", "::gap")
	put("Split file", "")
	put("Big dir", "")
	feed(t, "", "touch", "-d", "2001-01-01", filepath.Join(root, "Old file"))
	put("Old file", "b")
	mtool("mdel", "::b/Old file")
	put("New file", "a")
	mtool("mdel", "::a/New file", "::Split file")
	mtool("mdeltree", "::Big dir")

	disk := readFile(t, path)
	x := buildSound(t, disk)
	// The first passes over a live file. The second wins two clusters from the third.
	checkFiles(t, disk, x, gone("Split file", 4096), gone("New file", 1024, "a/New file"), gone("Old file", 3072, "b/Old file"))
	// Only the first cluster of a deleted directory is known to be its own.
	for n := range 20 {
		at := x.At(placeOf(t, disk, fmt.Sprintf("Big dir/File %02d", n), 576))
		if at.State != locate.Deleted || at.FileOffset != 576 || !strings.HasPrefix(at.File, "Big dir/") && !strings.HasPrefix(at.File, "$OrphanFiles/") {
			t.Errorf("file %d is at %+v", n, at)
		}
	}
}

// makeExt makes a volume with mke2fs, then fragments and deletes with debugfs,
// which leaves a deleted inode its map as old ext2 drivers did.
func makeExt(t testing.TB, size int64, options ...string) ([]byte, []file) {
	files := []file{
		live("plain.txt", 10048), live("tiny.txt", 128), live("Ünïcödé/файл 😀.txt", 5056), live("big.bin", 400<<10),
		live("linked.txt", 5056), gone("gone.txt", 20032), gone("gone-dir/inner.txt", 7040),
	}
	var gaps []file
	for n := range 24 {
		gaps = append(gaps, live(fmt.Sprintf("gaps/%02d", n), 4096))
	}
	root := writeTree(t, append(gaps, files...)...)
	testkit.Must(t, os.Link(filepath.Join(root, "linked.txt"), filepath.Join(root, "gaps", "link.txt")))
	testkit.Must(t, os.Symlink("plain.txt", filepath.Join(root, "symlink")))
	path := blankDisk(t, size)
	feed(t, "", "mke2fs", append(options, "-Fq", "-d", root, path)...)

	script := ""
	for n := 0; n < len(gaps); n += 2 {
		script += "rm " + gaps[n].path + "\n"
	}
	script += "write " + tempFile(t, lines("split.bin", 256<<10)) + " split.bin\n"
	feed(t, script+"rm gone.txt\nrm gone-dir/inner.txt\nrmdir gone-dir\n", "debugfs", "-w", "-f", "-", path)
	files[4].as = []string{"linked.txt", "gaps/link.txt"}
	return readFile(t, path), append(files, live("split.bin", 256<<10))
}

func TestExt(t *testing.T) {
	skipIfShort(t)
	for _, c := range []struct {
		name, options string
		sleuthKit     bool // whether it reads this kind
	}{
		{"ext2", "-t ext2 -b 1024", true},
		{"ext2", "-r 0 -b 1024 -g 2048", true},
		{"ext3", "-t ext3 -b 4096", true},
		{"ext4", "-t ext4 -b 4096", true},
		{"ext4", "-t ext4 -b 1024 -g 1024 -O ^64bit,^flex_bg,^metadata_csum,uninit_bg", true},
		{"ext4", "-t ext4 -b 1024 -g 256 -N 512 -O meta_bg,^resize_inode,64bit", false},
		{"ext4", "-t ext4 -b 1024 -g 1024 -O sparse_super2,quota,project,orphan_file", true},
		{"ext4", "-t ext4 -b 1024 -C 8192 -O bigalloc", false},
		{"ext4", "-t ext4 -b 4096 -C 16384 -O bigalloc", false},
		{"ext4", "-t ext4 -b 1024 -I 512 -O inline_data", false},
		{"ext4", "-t ext4 -b 65536 -O ^has_journal", false},
	} {
		t.Run(c.options, func(t *testing.T) {
			disk, files := makeExt(t, 12<<20, strings.Fields(c.options)...)
			x := buildSound(t, disk)
			if strings.Contains(c.options, "inline_data") {
				// Deleting the first entry of an inline directory clears its inode number.
				i := slices.IndexFunc(files, func(f file) bool { return f.path == "gone-dir/inner.txt" })
				files[i].as = []string{x.At(placeOf(t, disk, files[i].path, 0)).File}
				if !strings.HasPrefix(files[i].as[0], "$OrphanFiles/OrphanFile-") {
					t.Errorf("a file without a name is called %q", files[i].as)
				}
			}
			checkFiles(t, disk, x, files...)
			checkSlack(t, disk, x, "plain.txt", 10048)
			if got := x.At(0); got.Filesystem != c.name || got.State != locate.Metadata {
				t.Errorf("At(0) = %+v", got)
			}
			if c.sleuthKit {
				compareWithSleuthKit(t, disk, x, 18, 2)
			}
		})
	}
}

func TestNTFSGeometries(t *testing.T) {
	for _, options := range []string{"-c 512", "-s 4096", "-c 131072"} {
		t.Run(options, func(t *testing.T) {
			path := blankDisk(t, 12<<20)
			feed(t, "", "mkntfs", append(strings.Fields(options), "-FQq", path)...)
			files := []file{live("größe.txt", 10048), live("tiny.txt", 64)}
			for _, f := range files {
				feed(t, "", "ntfscp", path, tempFile(t, lines(f.path, f.size)), f.path)
			}
			disk := readFile(t, path)
			x := buildSound(t, disk)
			checkFiles(t, disk, x, files...)
			checkSlack(t, disk, x, "größe.txt", 10048)
			checkAt(t, x, int64(len(disk))-1, locate.Metadata, "", -1)
		})
	}
}
