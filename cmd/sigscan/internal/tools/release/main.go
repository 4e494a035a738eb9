// Release writes sigscan's archives or its Debian package to dist. It runs from
// the top of the repository, and the same commit and Go version give the same bytes.
package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/manual"
)

const (
	distDir     = "dist"
	mainPackage = "./cmd/sigscan"
)

// A release is the commit being packed.
type release struct {
	version string
	time    time.Time
}

// A file is one member of an archive.
type file struct {
	name       string
	data       []byte
	executable bool
}

func main() {
	log.SetFlags(0)
	r := describeCommit()
	check(os.MkdirAll(distDir, 0o755))
	switch strings.Join(os.Args[1:], " ") {
	case "archives":
		r.writeArchives()
	case "deb":
		write("sigscan_"+r.version+"_amd64.deb", r.debianPackage())
	default:
		log.Fatal("usage: release archives|deb")
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func read(path string) []byte {
	data, err := os.ReadFile(path)
	check(err)
	return data
}

func write(name string, data []byte) {
	check(os.WriteFile(filepath.Join(distDir, name), data, 0o644))
	fmt.Println(filepath.Join(distDir, name))
}

// describeCommit takes the version from VERSION, a tag, or else the commit.
func describeCommit() release {
	git := func(args ...string) string {
		out, _ := exec.Command("git", args...).Output() // empty outside a clone, or without a tag
		return strings.TrimSpace(string(out))
	}
	r := release{version: "0.0.0", time: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)}
	if seconds, err := strconv.ParseInt(git("log", "-1", "--format=%ct"), 10, 64); err == nil {
		r.time = time.Unix(seconds, 0).UTC()
		if tag := git("describe", "--tags", "--abbrev=0", "--match=v[0-9]*"); tag != "" {
			r.version = tag[1:]
		}
		if git("describe", "--tags", "--exact-match", "--match=v[0-9]*") == "" {
			r.version += "+git" + r.time.Format("20060102150405") + "." + git("rev-parse", "--short=12", "HEAD")
		}
	}
	if given := os.Getenv("VERSION"); given != "" {
		r.version = strings.TrimPrefix(given, "v")
	}
	return r
}

// goTool runs go for a platform, free of the settings that would change its output.
func goTool(system, arch string, args ...string) string {
	cmd := exec.Command("go", args...)
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch, "GOAMD64=v1", "GOARM64=v8.0", "GOFLAGS=-buildvcs=false", "GOWORK=off")
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	check(err)
	return strings.TrimSpace(string(out))
}

func (r release) program(system, arch string) []byte {
	dir, err := os.MkdirTemp("", "sigscan-release")
	check(err)
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "sigscan")
	goTool(system, arch, "build", "-trimpath", "-ldflags=-s -w -X main.version="+r.version, "-o", path, mainPackage)
	return read(path)
}

// notices returns the licence of Go and of each module that the program is built from.
func notices(system, arch string) []byte {
	const template = "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}\t{{$.Dir}}{{end}}{{end}}"
	goRoot := goTool(system, arch, "env", "GOROOT")
	lines := strings.Split(goTool(system, arch, "list", "-deps", "-f", template, mainPackage), "\n")
	slices.Sort(lines)
	var text bytes.Buffer
	text.WriteString("sigscan is built from the following software, under these terms.\n")
	seen := make(map[string]bool)
	for _, line := range append([]string{"The Go standard library\t" + goRoot + "\t" + goRoot}, lines...) {
		fields := strings.Split(line, "\t")
		if len(licences(fields[1])) == 0 {
			log.Fatalf("%s has no licence file", fields[0])
		}
		// A package may have a licence of its own beside its module's.
		for _, path := range append(licences(fields[1]), licences(fields[2])...) {
			if !seen[path] {
				fmt.Fprintf(&text, "\n==== %s: %s\n\n%s", fields[0], filepath.ToSlash(path[len(fields[1])+1:]), read(path))
			}
			seen[path] = true
		}
	}
	return text.Bytes()
}

func licences(dir string) (paths []string) {
	entries, err := os.ReadDir(dir)
	check(err)
	for _, entry := range entries {
		stem, _, _ := strings.Cut(strings.ToUpper(entry.Name()), ".")
		if slices.Contains([]string{"LICENSE", "LICENCE", "COPYING", "NOTICE"}, stem) {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths
}

// documents returns the README and the manual, under a directory.
func documents(dir string) []file {
	paths, err := filepath.Glob("docs/*")
	check(err)
	var files []file
	for _, path := range append(paths, "README.md") {
		files = append(files, file{name: dir + filepath.ToSlash(path), data: read(path)})
	}
	return files
}

func slurmScript(dir string) file {
	return file{dir + "sigscan-slurm", read("cmd/sigscan-slurm/sigscan-slurm"), true}
}

func (r release) manualPage() []byte {
	return []byte(manual.Page(r.version, r.time.Format(time.DateOnly)))
}

func (r release) writeArchives() {
	var sums bytes.Buffer
	for _, system := range []string{"darwin", "linux", "windows"} {
		for _, arch := range []string{"amd64", "arm64"} {
			name := fmt.Sprintf("sigscan_%s_%s_%s", r.version, system, arch)
			dir := name + "/"
			files := append(documents(dir), file{name: dir + "NOTICES.txt", data: notices(system, arch)})
			var archive []byte
			if system == "windows" {
				name, archive = name+".zip", r.zip(append(files, file{dir + "sigscan.exe", r.program(system, arch), true}))
			} else {
				name, archive = name+".tar.gz", compress(r.tar(append(files,
					file{dir + "sigscan", r.program(system, arch), true}, slurmScript(dir),
					file{name: dir + "sigscan.1", data: r.manualPage()},
					file{name: dir + "completions/sigscan.bash", data: []byte(manual.Bash())},
					file{name: dir + "completions/_sigscan", data: []byte(manual.Zsh())},
					file{name: dir + "completions/sigscan.fish", data: []byte(manual.Fish())},
				)))
			}
			write(name, archive)
			fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive), name)
		}
	}
	write("SHA256SUMS", sums.Bytes())
}
