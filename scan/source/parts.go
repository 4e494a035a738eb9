package source

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/sigscan/sigscan/scan/source/internal/disk"
	"github.com/sigscan/sigscan/scan/source/internal/e01"
	"github.com/sigscan/sigscan/scan/source/internal/split"
	"github.com/sigscan/sigscan/scan/source/internal/vmdk"
)

const splitName = "split"

// First returns the path that opens the whole set of which path is a later
// segment, part or extent, such as case.E01 for case.E02. For any other file it
// returns "".
//
// So that ordinary names cost no system call, it also returns "" for the few
// names deep in a long set that are everyday extensions, such as disk.go, the
// 171st part after disk.aa. Source.Files has no such exceptions.
func First(path string) string {
	if first := e01.FirstName(path); first != "" && continuesE01(first, path) {
		return first
	}
	if first := firstOfSplit(path); first != "" {
		return first
	}
	if first := vmdk.Descriptor(path); first != "" && listsExtent(first, path) {
		return first
	}
	return ""
}

// openRegular opens a file's own bytes, or returns nil. Opening a FIFO would block.
func openRegular(path string) *Source {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	s, err := Open(path, Options{Raw: true})
	if err != nil {
		return nil
	}
	if s.disk == nil {
		s.Close()
		return nil
	}
	return s
}

func (s *Source) asFile() disk.File { return disk.File{Disk: s.disk, Path: s.name} }

func continuesE01(firstPath, laterPath string) bool {
	first := openRegular(firstPath)
	if first == nil {
		return false
	}
	defer first.Close()
	later := openRegular(laterPath)
	if later == nil {
		return false
	}
	defer later.Close()
	return e01.Continues(first.asFile(), later.asFile(), isLastSegment)
}

func isLastSegment(path string) bool {
	segment := openRegular(path)
	if segment == nil {
		return false
	}
	defer segment.Close()
	return e01.IsLast(segment.asFile())
}

func listsExtent(descriptorPath, extentPath string) bool {
	descriptor := openRegular(descriptorPath)
	if descriptor == nil {
		return false
	}
	defer descriptor.Close()
	extent, err := os.Stat(extentPath)
	return err == nil && vmdk.Covers(descriptor.asFile(), filepath.Base(extentPath), extent.Size())
}

func firstOfSplit(path string) string {
	for _, first := range split.Firsts(path) {
		// disk.001 starts no set of its own if it follows disk.000.
		if split.Includes(first, path) && firstOfSplit(first) == "" && !areSeparateImages(first) {
			return first
		}
	}
	return ""
}

// areSeparateImages reports whether the first two parts are each a container.
// Joined, the first would hide the second.
func areSeparateImages(first string) bool {
	return !slices.ContainsFunc([]string{first, split.Second(first)}, func(path string) bool {
		s := openRegular(path)
		if s == nil {
			return true
		}
		defer s.Close()
		return formatOfHead(s.readHead()) == ""
	})
}

// joinParts replaces s.disk with the whole split disk if s is its first part.
func (s *Source) joinParts(file disk.File, o Options) error {
	first := firstOfSplit(s.name)
	if descriptor := vmdk.Descriptor(s.name); descriptor != "" && listsExtent(descriptor, s.name) {
		first = descriptor
	}
	if first != "" {
		s.notice("is only a part of the disk that %q opens; offsets are into this part", first)
		return nil
	}
	if !split.IsFirst(s.name) || areSeparateImages(s.name) {
		return nil
	}
	set, err := split.Find(s.name)
	if err != nil {
		return err
	}
	if stray := set.Stray(); stray != "" {
		s.notice("%q is not joined to it, because of a gap in the names", stray)
	}
	if len(set.Later()) == 0 {
		return nil
	}
	s.disk, err = set.Join(file, s.environment(o))
	s.container = splitName
	return err
}
