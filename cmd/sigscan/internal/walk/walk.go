// Package walk turns the command's paths into the inputs to scan, in order.
package walk

import (
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"

	"github.com/sigscan/sigscan/scan/source"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// Options choose the files of a directory tree. A path that is named is always an input.
type Options struct {
	Follow           bool
	Include, Exclude []Glob
	// Source is how the inputs will be opened, which decides what is a part of a disk image.
	Source source.Options
	// IsOutput reports whether a file in dir is one that this run writes.
	IsOutput func(dir string, entry fs.DirEntry) bool
}

// An Entry is an input, or word of something that is not one.
type Entry struct {
	Path string
	// Named is set for one of the command's paths.
	Named bool
	// Err says why a part of the tree could not be listed.
	Err error
	// Skipped says why the path is left out, when the user should hear of it.
	Skipped string
	// Special is set for a link, device, FIFO or socket that a tree's walk leaves out.
	Special bool
}

// IsInput reports whether the entry is to be opened.
func (e Entry) IsInput() bool { return e.Err == nil && e.Skipped == "" && !e.Special }

type walker struct {
	Options
	yield func(Entry) bool
	// ancestors has the directories being walked, when links may lead back to them.
	ancestors []fs.FileInfo
	// found has the disk images met in the trees.
	found imageSets
}

// Paths returns the entries for the paths, each directory in name order.
func Paths(paths []string, options Options) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		w := walker{Options: options, yield: yield}
		var named imageSets
		if len(paths) > 1 {
			for _, path := range paths {
				named.add(path, source.Parts(path, w.Source))
			}
		}
		for _, path := range paths {
			if IsDir(path) {
				if !w.dir(path, "") {
					return
				}
				continue
			}
			if !named.cover(path) && !yield(Entry{Path: path, Named: true}) {
				return
			}
		}
	}
}

// IsDir reports whether a path of the command is a directory.
func IsDir(path string) bool {
	info, err := os.Stat(path)
	return path != Stdin && err == nil && info.IsDir()
}

// dir walks a directory that is at within in its tree, and reports whether to go on.
func (w *walker) dir(path, within string) bool {
	if w.Follow {
		info, err := os.Stat(path)
		if err != nil {
			return w.yield(Entry{Path: path, Err: err})
		}
		if slices.ContainsFunc(w.ancestors, func(a fs.FileInfo) bool { return os.SameFile(a, info) }) {
			return w.yield(Entry{Path: path, Skipped: "it is a link that loops back to a directory being scanned"})
		}
		w.ancestors = append(w.ancestors, info)
		defer func() { w.ancestors = w.ancestors[:len(w.ancestors)-1] }()
	}
	entries, err := os.ReadDir(path)
	if err != nil && !w.yield(Entry{Path: path, Err: err}) {
		return false
	}
	// Not filepath.Join, because cleaning "link/.." would name another directory.
	if !os.IsPathSeparator(path[len(path)-1]) {
		path += string(filepath.Separator)
	}
	// This comes first, because disk-flat.vmdk sorts before the disk.vmdk that lists it.
	for _, entry := range entries {
		w.noteImage(path, within, entry)
	}
	for _, entry := range entries {
		if !w.entry(path, within, entry) {
			return false
		}
	}
	return true
}

func (w *walker) entry(dir, within string, entry fs.DirEntry) bool {
	name := entry.Name()
	if matchesAny(w.Exclude, within, name) {
		return true
	}
	path := dir + name
	kind, err := w.kind(path, entry)
	switch {
	case kind.IsDir():
		return w.dir(path, within+name+"/")
	case !w.included(within, name):
		return true
	case err != nil:
		return w.yield(Entry{Path: path, Err: err})
	case !kind.IsRegular():
		return w.yield(Entry{Path: path, Special: true})
	case w.IsOutput != nil && w.IsOutput(dir, entry):
		return true
	case w.found.cover(path):
		return true
	}
	return w.yield(Entry{Path: path})
}

func (w *walker) kind(path string, entry fs.DirEntry) (fs.FileMode, error) {
	// Windows calls a file irregular when it is deduplicated or in the cloud, and it reads as any other.
	kind := entry.Type()
	if kind&fs.ModeSymlink == 0 || !w.Follow {
		return kind &^ fs.ModeIrregular, nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	}
	return info.Mode().Type() &^ fs.ModeIrregular, nil
}

func (w *walker) included(within, name string) bool {
	return len(w.Include) == 0 || matchesAny(w.Include, within, name)
}

// noteImage records the parts of the disk image that an entry starts, if the walk will scan it.
func (w *walker) noteImage(dir, within string, entry fs.DirEntry) {
	name := entry.Name()
	if matchesAny(w.Exclude, within, name) || !w.included(within, name) || entry.Type()&fs.ModeSymlink != 0 && !w.Follow {
		return
	}
	if parts := source.Parts(dir+name, w.Source); len(parts) > 0 && (w.IsOutput == nil || !w.IsOutput(dir, entry)) {
		w.found.add(dir+name, parts)
	}
}
