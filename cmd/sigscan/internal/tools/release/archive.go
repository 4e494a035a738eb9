package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io/fs"
)

func (f file) mode() fs.FileMode {
	if f.executable {
		return 0o755
	}
	return 0o644
}

func (r release) tar(files []file) []byte {
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	add := func(name string, kind byte, mode fs.FileMode, data []byte) {
		check(w.WriteHeader(&tar.Header{Name: name, Typeflag: kind, Mode: int64(mode), Size: int64(len(data)),
			ModTime: r.time, Uname: "root", Gname: "root", Format: tar.FormatGNU}))
		_, err := w.Write(data)
		check(err)
	}
	made := make(map[string]bool)
	for _, f := range files {
		// dpkg wants each directory listed before what is in it.
		for i, c := range f.name {
			if dir := f.name[:i+1]; c == '/' && !made[dir] {
				add(dir, tar.TypeDir, 0o755, nil)
				made[dir] = true
			}
		}
		add(f.name, tar.TypeReg, f.mode(), f.data)
	}
	check(w.Close())
	return archive.Bytes()
}

func (r release) zip(files []file) []byte {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for _, f := range files {
		header := &zip.FileHeader{Name: f.name, Method: zip.Deflate, Modified: r.time}
		header.SetMode(f.mode())
		member, err := w.CreateHeader(header)
		check(err)
		_, err = member.Write(f.data)
		check(err)
	}
	check(w.Close())
	return archive.Bytes()
}

func compress(data []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(data)
	check(err)
	check(w.Close())
	return packed.Bytes()
}
