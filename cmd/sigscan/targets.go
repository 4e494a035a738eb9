package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/entropy"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/scan"
	"github.com/sigscan/sigscan/signatures"
	"github.com/sigscan/sigscan/signatures/catalog"
)

// mostProblems is how many problems a scan lists. --check lists them all.
const mostProblems = 20

// targets is what a run searches for.
type targets struct {
	signatures []signatures.Signature
	formats    []catalog.Format
	// files are the signature files that were read.
	files    []string
	problems []signatures.Problem
}

// loadTargets reads the signatures in the order given, and selects the catalog's formats.
func loadTargets(o *options.Options) (*targets, error) {
	t := &targets{}
	for _, given := range o.Signatures {
		var err error
		switch given.Kind {
		case options.Hex:
			err = t.addHex(o, given.Value)
		case options.Text:
			err = t.addText(o, given.Value)
		case options.File:
			err = t.addFile(o, given.Value)
		}
		if err != nil {
			return nil, err
		}
	}
	var err error
	if len(o.Types) > 0 {
		if t.formats, err = catalog.Select(o.Types...); err != nil {
			return nil, fmt.Errorf("--type: %w (--list shows them all)", err)
		}
	} else if len(o.Signatures) == 0 && o.Mode != options.Entropy {
		t.formats = catalog.Formats()
	}
	return t, nil
}

func (t *targets) addHex(o *options.Options, value string) error {
	sig, err := signatures.Parse("", value)
	// Both a name and a comment in the hex may hold an equals sign.
	for _, at := range []int{strings.LastIndexByte(value, '='), strings.IndexByte(value, '=')} {
		if err != nil && at >= 0 {
			sig, err = signatures.Parse(strings.TrimSpace(value[:at]), value[at+1:])
		}
	}
	if err != nil {
		return fmt.Errorf("--hex: %w", err)
	}
	return t.addKeyed(o, sig)
}

func (t *targets) addText(o *options.Options, text string) error {
	encodings := o.Encodings
	if len(encodings) == 0 {
		encodings = []string{""}
	}
	for _, encoding := range encodings {
		sig, err := signatures.Text("", text, signatures.TextOptions{IgnoreCase: o.IgnoreCase, Encoding: encoding})
		if err != nil {
			return fmt.Errorf("--text: %w", err)
		}
		if len(encodings) > 1 {
			sig.Name += " (" + encoding + ")"
		}
		if err := t.addKeyed(o, sig); err != nil {
			return err
		}
	}
	return nil
}

func (t *targets) addKeyed(o *options.Options, sig signatures.Signature) (err error) {
	if o.XOR != nil {
		if sig, err = sig.XOR(o.XOR.First, o.XOR.Last); err != nil {
			return fmt.Errorf("--xor: %w", err)
		}
	}
	t.signatures = append(t.signatures, sig)
	return nil
}

func (t *targets) addFile(o *options.Options, path string) error {
	loaded, err := signatures.Load(path, signatures.LoadOptions{Format: o.SignatureFormat, Lint: o.Mode == options.Check, Private: o.YARAPrivate})
	if err != nil && o.Mode == options.Check {
		t.problems = append(t.problems, signatures.Problem{File: path, Severity: signatures.Invalid, Cause: err.Error()})
		return nil
	}
	if t.signatures == nil {
		t.signatures = loaded.Signatures
	} else {
		t.signatures = append(t.signatures, loaded.Signatures...)
	}
	t.files, t.problems = append(t.files, loaded.Files...), append(t.problems, loaded.Problems...)
	return err
}

// reportProblems prints what loading found, and returns an error if the run cannot go on.
func (t *targets) reportProblems(c *console, o *options.Options) error {
	counts := make(map[signatures.Severity]int)
	noticed := make(map[string]bool)
	listed := 0
	// What stops the run comes first, so that it is never among the unlisted.
	problems := slices.Clone(t.problems)
	if o.Mode != options.Check {
		slices.SortStableFunc(problems, func(a, b signatures.Problem) int { return cmp.Compare(urgency(a), urgency(b)) })
	}
	for _, p := range problems {
		counts[p.Severity]++
		if p.Severity == signatures.Notice {
			if !noticed[p.Cause] {
				c.say(p.Cause)
			}
			noticed[p.Cause] = true
		} else if listed++; listed <= mostProblems || o.Mode == options.Check {
			c.line(p.Error())
		}
	}
	if listed > mostProblems && o.Mode != options.Check {
		c.sayf("and %d more; --check lists them all", listed-mostProblems)
	}
	unsupported := plural(counts[signatures.Unsupported], "unsupported signature")
	switch {
	case counts[signatures.Invalid] > 0:
		return fmt.Errorf("%s in the signature files", plural(counts[signatures.Invalid], "error"))
	case counts[signatures.Unsupported] > 0 && !o.SkipUnsupported:
		return fmt.Errorf("%s; --skip-unsupported goes on with the others", unsupported)
	case counts[signatures.Unsupported] > 0:
		c.sayf("left out %s", unsupported)
	}
	if len(o.Signatures) > 0 && len(t.signatures) == 0 {
		return errors.New("no signature was loaded")
	}
	if o.XOR != nil && len(t.files) > 0 {
		c.say("--xor applies to -x and -t, and not to the signatures in files")
	}
	if t.anyForm(func(f signatures.Form) bool { return f.Pattern.HasOpenJump() }) {
		c.sayf("an open jump spans at most %s; --max-gap changes that", entropy.FormatSize(int64(cmp.Or(o.Scan.MaxGap, scan.DefaultMaxGap))))
	}
	return nil
}

func urgency(p signatures.Problem) int {
	return slices.Index([]signatures.Severity{signatures.Invalid, signatures.Unsupported, signatures.Warning, signatures.Notice}, p.Severity)
}

func (t *targets) anyForm(is func(signatures.Form) bool) bool {
	return slices.ContainsFunc(t.signatures, func(sig signatures.Signature) bool { return slices.ContainsFunc(sig.Forms, is) })
}

func (t *targets) formatNames() (names []string) {
	for _, f := range t.formats {
		names = append(names, f.Name)
	}
	return names
}

// checkSignatures is --check, whose PATHs are signature files too.
func checkSignatures(c *console, o *options.Options) (int, error) {
	for _, path := range o.Paths {
		o.Signatures = append(o.Signatures, options.Signature{Kind: options.File, Value: path})
	}
	t, err := loadTargets(o)
	if err == nil {
		err = t.reportProblems(c, o)
	}
	if err == nil {
		_, err = scan.New(t.signatures, scan.Options{MaxGap: o.Scan.MaxGap})
	}
	if err == nil {
		_, err = fmt.Printf("%s loaded from %s\n", plural(len(t.signatures), "signature"), plural(len(t.files), "file"))
	}
	return statusHits, err
}
