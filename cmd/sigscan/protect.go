package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/record"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/walk"
	"github.com/sigscan/sigscan/scan/carve"
	"github.com/sigscan/sigscan/scan/source"
)

var errOutputInUse = errors.New("another run is writing this file")

// A written is a file that the run writes.
type written struct {
	flag string
	// path is absolute and free of links, or empty where the system does not tell.
	path string
	// info is nil when the file does not exist yet.
	info fs.FileInfo
}

// realPath resolves the links in a path whose last names need not exist.
func realPath(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	} else if dir, name := filepath.Split(strings.TrimRight(path, "/")); name != "" && dir != "" {
		return filepath.Join(realPath(dir), name)
	}
	if !filepath.IsAbs(path) {
		if cwd, err := os.Getwd(); err == nil && filepath.IsAbs(cwd) {
			path = filepath.Join(realPath(cwd), path)
		}
	}
	return path
}

func writtenFiles(o *options.Options) (files []written, err error) {
	for _, given := range [][2]string{{"--output", o.Output}, {"--summary", o.Summary}, {"--report", o.Report}, {"--resume", o.Resume}} {
		flag, path := given[0], given[1]
		if path == "" || flag == "--output" && path == "-" {
			continue
		}
		w := written{flag: flag, path: realPath(path)}
		if w.info, err = os.Stat(path); err == nil {
			switch mode := w.info.Mode(); {
			case mode.IsDir(), mode&fs.ModeDevice != 0 && mode&fs.ModeCharDevice == 0:
				return nil, fmt.Errorf("%s: %s is a directory or a disk, not a file to write", flag, path)
			case !mode.IsRegular():
				continue
			}
		} else if !walk.IsDir(filepath.Dir(w.path)) {
			return nil, fmt.Errorf("%s: the directory of %s does not exist", flag, path)
		}
		for _, earlier := range files {
			if earlier.path == w.path {
				return nil, fmt.Errorf("%s and %s name the same file, %s", earlier.flag, flag, path)
			}
		}
		files = append(files, w)
	}
	if info, err := os.Stdout.Stat(); err == nil && info.Mode().IsRegular() {
		path, _ := os.Readlink("/proc/self/fd/1") // empty where there is no procfs
		files = append(files, written{"standard output", path, info})
	}
	return files, nil
}

// protectInputs refuses a run that would write over its own evidence or
// signatures, and sets the walk to leave out what the run writes.
func protectInputs(c *console, o *options.Options, signatureFiles []string) error {
	files, err := writtenFiles(o)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(files, func(w written) bool { return w.info != nil }) {
		for _, path := range slices.Concat(signatureFiles, evidenceFiles(o, files)) {
			info, err := os.Stat(path)
			if path == walk.Stdin {
				info, err = os.Stdin.Stat()
			}
			for _, w := range files {
				if err == nil && w.info != nil && os.SameFile(info, w.info) {
					return fmt.Errorf("%s would write to %s, which is an input", w.flag, path)
				}
			}
		}
	}
	if o.Carve != "" {
		files = append(files, written{flag: "--carve", path: realPath(o.Carve)})
	}
	trees := slices.DeleteFunc(slices.Clone(o.Paths), func(path string) bool { return !walk.IsDir(path) })
	if len(trees) == 0 && o.Has("include", "exclude", "follow") {
		c.say("--include, --exclude and --follow apply within directories, and no PATH is one")
	}
	for _, tree := range trees {
		for _, w := range files {
			if within, err := filepath.Rel(realPath(tree), w.path); err == nil && filepath.IsLocal(within) && o.Shards > 0 {
				return fmt.Errorf("--shard cannot go with %s inside %s: the shards would see each other's files, and split the work differently", w.flag, tree)
			}
		}
	}
	if len(files) > 0 {
		o.Walk.IsOutput = func(dir string, entry fs.DirEntry) bool {
			return slices.ContainsFunc(files, func(w written) bool { return w.is(dir, entry) })
		}
	}
	return nil
}

// evidenceFiles returns the named inputs and, when a file with contents is
// about to be replaced, their segments and backing files too.
func evidenceFiles(o *options.Options, files []written) []string {
	paths := slices.Clone(o.Paths)
	if !slices.ContainsFunc(files, func(w written) bool { return w.info != nil && w.info.Size() > 0 }) {
		return paths
	}
	for _, path := range o.Paths {
		if isPipe(path) {
			continue
		}
		if src, err := source.Open(path, source.Options{AllowDirs: o.Scan.Source.AllowDirs}); err == nil {
			paths = append(paths, src.Files()...)
			_ = src.Close() // it was only read
		}
	}
	return paths
}

// is reports whether a file of a tree is this output. Names are compared first, as that is free.
func (w written) is(dir string, entry fs.DirEntry) bool {
	switch {
	case w.flag == "--carve":
		return carve.IsOutput(entry.Name()) && realPath(dir) == w.path
	case w.path == "":
		info, err := entry.Info()
		return err == nil && os.SameFile(info, w.info)
	}
	return strings.TrimSuffix(entry.Name(), record.PartialSuffix) == filepath.Base(w.path) && realPath(dir) == filepath.Dir(w.path)
}
