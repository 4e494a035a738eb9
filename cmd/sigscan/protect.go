package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/output"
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
		switch w.info, err = os.Stat(path); {
		case err != nil && !walk.IsDir(filepath.Dir(w.path)):
			return nil, fmt.Errorf("%s: the directory of %s does not exist", flag, path)
		case err == nil && (w.info.IsDir() || w.info.Mode().Type() == fs.ModeDevice):
			return nil, fmt.Errorf("%s: %s is a directory or a disk, not a file to write", flag, path)
		}
		for _, earlier := range files {
			if earlier.path == w.path && (w.info == nil || w.info.Mode().IsRegular()) {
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
	for _, w := range files {
		if err := w.spares(slices.Concat(signatureFiles, o.Paths)); err != nil {
			return err
		}
		if w.holdsOtherData(o.Paths) {
			if err := w.sparesAllEvidence(o); err != nil {
				return err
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
	for _, w := range files {
		inside := slices.IndexFunc(trees, func(tree string) bool {
			within, err := filepath.Rel(realPath(tree), w.path)
			return err == nil && filepath.IsLocal(within)
		})
		if inside >= 0 && o.Shards > 0 {
			return fmt.Errorf("--shard cannot go with %s inside %s: the shards would see each other's files, and split the work differently", w.flag, trees[inside])
		}
		if w.flag == "--carve" && (inside >= 0 || len(trees) > 0 && o.Walk.Follow) {
			if err := checkCarvedBefore(c, o.Carve); err != nil {
				return err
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

// spares returns an error if the output is one of the paths.
func (w written) spares(paths []string) error {
	for _, path := range paths {
		info, err := statInput(path)
		if err == nil && w.info != nil && os.SameFile(info, w.info) || err != nil && realPath(path) == w.path {
			return fmt.Errorf("%s would write to %s, which is an input", w.flag, path)
		}
	}
	return nil
}

// head returns the first bytes of a file, as far as they can be read.
func head(path string) string {
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	text, _ := io.ReadAll(io.LimitReader(file, 4096))
	return string(text)
}

// holdsOtherData reports whether the file has contents that no earlier run on
// these paths wrote. Such a file may be evidence, even in a tree.
func (w written) holdsOtherData(paths []string) bool {
	if w.info == nil || !w.info.Mode().IsRegular() || w.info.Size() == 0 || !strings.HasPrefix(w.flag, "--") {
		return false
	}
	text := strings.TrimPrefix(head(w.path), "\x1b[1;35m")
	if w.flag != "--output" {
		return !strings.Contains(text, "sigscan") || !strings.HasPrefix(text, "{") && !strings.HasPrefix(strings.ToLower(text), "<!doctype html")
	}
	starts := []string{"path,", "path\n", `{"path":`, "PATH  "}
	for _, path := range paths {
		starts = append(starts, path, output.Escape(path))
	}
	return !slices.ContainsFunc(starts, func(start string) bool { return strings.HasPrefix(text, start) })
}

// sparesAllEvidence is spares for every file that the run reads, segments and
// backing files too. It opens every input, so it is kept for when there is doubt.
func (w written) sparesAllEvidence(o *options.Options) error {
	for entry := range walk.Paths(o.Paths, o.Walk) {
		if !entry.IsInput() || readsOnce(entry.Path) {
			continue
		}
		paths := []string{entry.Path}
		if src, err := source.Open(entry.Path, source.Options{AllowDirs: o.Scan.Source.AllowDirs}); err == nil {
			paths = src.Files()
			_ = src.Close() // it was only read
		} else if strings.Contains(strings.ReplaceAll(err.Error(), entry.Path, ""), filepath.Base(w.path)) {
			return fmt.Errorf("%s may write to a part of an input: %w", w.flag, err)
		}
		if err := w.spares(paths); err != nil {
			return err
		}
	}
	return nil
}

// checkCarvedBefore makes sure that the files which the walk will take for
// carved ones, by their names, come from an earlier carve.
func checkCarvedBefore(c *console, dir string) error {
	entries, _ := os.ReadDir(dir) // it need not exist yet, and the walk reports any other fault
	entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return !carve.IsOutput(e.Name()) })
	if len(entries) == 0 {
		return nil
	}
	if !slices.ContainsFunc(entries, func(e fs.DirEntry) bool {
		if !strings.HasSuffix(e.Name(), ".jsonl") {
			return false
		}
		text := head(filepath.Join(dir, e.Name()))
		return text == "" || strings.Contains(text, `,"carved":`)
	}) {
		return fmt.Errorf("--carve: %s is scanned, and %s in it would pass for a carved file; choose another directory", dir, entries[0].Name())
	}
	c.sayf("%s: left out %s of an earlier carve", dir, plural(len(entries), "file"))
	return nil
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
