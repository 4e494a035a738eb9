package main

import (
	"fmt"
	"strings"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/output"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/walk"
	"github.com/sigscan/sigscan/scan/locate"
)

// listCatalog is --list.
func listCatalog(c *console, o *options.Options) error {
	t, err := loadTargets(o)
	if err != nil {
		return err
	}
	if err := protectInputs(c, o, nil); err != nil {
		return err
	}
	out, err := openDestination(c, o)
	if err != nil {
		return err
	}
	columns := []string{"name", "group", "description", "extensions", "mime", "family"}
	if out.format == output.Table {
		columns = columns[:4] // the rest would not fit a terminal
	}
	rows := out.newWriter(out.format, columns...)
	rows.Header()
	for _, f := range t.formats {
		for _, cell := range []string{f.Name, f.Group, f.Description, strings.Join(f.Extensions, " "), f.MIME, f.Family}[:len(columns)] {
			rows.Text(cell)
		}
		rows.EndRow()
	}
	return out.finish(rows)
}

// printLayouts is --layout.
func printLayouts(c *console, o *options.Options) (int, error) {
	if err := protectInputs(c, o, nil); err != nil {
		return statusError, err
	}
	out, err := openDestination(c, o)
	if err != nil {
		return statusError, err
	}
	rows := out.newWriter(out.format, "path", "offset", "length", "kind", "partition", "type", "filesystem", "label")
	rows.Header()
	status := statusHits
	for entry := range walk.Paths(o.Paths, o.Walk) {
		err := entry.Err
		if entry.IsInput() {
			err = printLayout(c, o, rows, entry.Path)
		}
		if err != nil {
			c.say(err.Error())
			status = statusError
		}
	}
	return status, out.finish(rows)
}

func printLayout(c *console, o *options.Options, rows *output.Writer, path string) error {
	src, err := openInput(path, o.Scan.Source)
	if err != nil {
		return err
	}
	defer src.Close()
	if src.Size() < 0 {
		return fmt.Errorf("%s: a stream's layout cannot be read; save it to a file first", path)
	}
	regions, warnings := locate.Layout(src, src.Size())
	for _, warning := range append(src.Notices(), warnings...) {
		c.sayf("%s: %s", path, warning)
	}
	for _, r := range regions {
		rows.Path(path)
		rows.Number(r.Offset)
		rows.Number(r.Length)
		rows.Text(r.Kind)
		rows.Partition(r.Partition)
		rows.Optional(r.Type)
		rows.Optional(r.Filesystem)
		rows.Optional(r.Label)
		rows.Extra("container", src.Container())
		rows.EndRow()
	}
	return nil
}
