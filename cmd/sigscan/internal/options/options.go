// Package options defines the command's flags once, for parsing, --help, the
// manual page and the shell completions.
package options

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/output"
	"github.com/sigscan/sigscan/cmd/sigscan/internal/walk"
	"github.com/sigscan/sigscan/scan"
)

// Mode is what a run does. Each but Hits has a flag.
type Mode uint16

// The modes.
const (
	Hits Mode = 1 << iota
	Count
	Names
	Quiet
	Identify
	Entropy
	Layout
	List
	Check
)

// SignatureKind is the flag that gave a signature.
type SignatureKind uint8

// The kinds of Signature.
const (
	Hex SignatureKind = iota
	Text
	File
)

// A Signature is the value of one -x, -t or -f.
type Signature struct {
	Kind  SignatureKind
	Value string
}

// When is the value of --color and --progress.
type When string

// The values of When.
const (
	Auto   When = "auto"
	Always When = "always"
	Never  When = "never"
)

// Options is a parsed command line.
type Options struct {
	Help, Version bool
	Mode          Mode
	Paths         []string

	Signatures      []Signature
	IgnoreCase      bool
	Encodings       []string
	XOR             *KeyRange
	SignatureFormat string
	SkipUnsupported bool
	YARAPrivate     bool
	Types           []string

	// Scan has all but the formats, the range and the vector level.
	Scan scan.Options
	Walk walk.Options
	// Length and Context are -1 when they are not given.
	Start, Length, Context int64
	// NoHits is set by -m 0.
	NoHits bool
	// Shard is 0 when the run is not sharded.
	Shard, Shards int

	// Format is empty when it is not given.
	Format          output.Format
	Output          string
	NUL, Stats      bool
	Color, Progress When
	EntropyBlock    int64

	Carve                   string
	CarveSize               int64
	Hashes                  []string
	Summary, Report, Resume string

	// Given has the values of each flag on the command line, by its long name.
	Given map[string][]string
}

// Has reports whether any of the flags was given.
func (o *Options) Has(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return o.Given[name] != nil })
}

// Range returns the range that hits must start in, or nil for everything.
func (o *Options) Range() *scan.Range {
	switch {
	case o.NoHits:
		return &scan.Range{}
	case o.Has("start", "length"):
		return &scan.Range{Offset: o.Start, Length: o.Length}
	}
	return nil
}

// binding connects a flag to the options being parsed.
type binding struct {
	flag    *Flag
	options *Options
	// fault is kept apart, because pflag's wording repeats a value that may be huge.
	fault *error
}

func (b binding) String() string { return "" }
func (b binding) Type() string   { return "string" }

func (b binding) Set(value string) error {
	if b.flag.Value == "" && value != switchedOn {
		*b.fault = fmt.Errorf("--%s takes no value", b.flag.Name)
	} else if err := b.flag.set(b.options, value); err != nil {
		*b.fault = fmt.Errorf("--%s: %w", b.flag.Name, err)
	}
	b.options.Given[b.flag.Name] = append(b.options.Given[b.flag.Name], value)
	b.options.Mode |= b.flag.selects
	return *b.fault
}

const switchedOn = "true"

// Parse reads the arguments, and refuses flags that cannot work together.
func Parse(args []string) (*Options, error) {
	o := &Options{Length: -1, Context: -1, Color: Auto, Progress: Auto, Given: make(map[string][]string)}
	flags := Flags()
	set := pflag.NewFlagSet("sigscan", pflag.ContinueOnError)
	set.SetOutput(io.Discard)
	set.Usage = func() {}
	var fault error
	for i := range flags {
		f := &flags[i]
		defined := set.VarPF(binding{f, o, &fault}, f.Name, f.Short, f.Help)
		if defined.NoOptDefVal = f.Default; f.Value == "" {
			defined.NoOptDefVal = switchedOn
		}
	}
	if err := set.Parse(joinKeyRange(args)); fault != nil {
		return nil, fault
	} else if err != nil {
		return nil, errors.New(err.Error() + "; see sigscan --help")
	}
	if o.Help || o.Version {
		return o, nil
	}
	o.Paths = set.Args()
	if o.Mode == 0 {
		o.Mode = Hits
	}
	o.Scan.Identify, o.Scan.TapsOnly = o.Mode == Identify, o.Mode == Entropy
	// A disk image is identified as what it is, not as what it holds.
	o.Scan.Source.Raw = o.Scan.Source.Raw || o.Mode == Identify
	o.Walk.Source = o.Scan.Source
	return o, o.checkCombination(flags)
}

// joinKeyRange lets --xor's optional value follow a space, unless it names a file.
func joinKeyRange(args []string) (joined []string) {
	for i := 0; i < len(args); i++ {
		if args[i] == "--" {
			return append(joined, args[i:]...)
		}
		if args[i] == "--xor" && i+1 < len(args) && looksLikeKeys(args[i+1]) {
			if _, err := os.Lstat(args[i+1]); err != nil {
				joined = append(joined, "--xor="+args[i+1])
				i++
				continue
			}
		}
		joined = append(joined, args[i])
	}
	return joined
}

func looksLikeKeys(arg string) bool {
	return arg != "" && '0' <= arg[0] && arg[0] <= '9' && strings.Trim(strings.ToLower(arg), "0123456789abcdefx-") == ""
}
