package options

import (
	"fmt"
	"strings"
)

// The parts of the help that the manual page shares.
const (
	Usage   = "sigscan [FLAGS] PATH..."
	Purpose = "find byte signatures and files in disks, disk images and directories"

	Description = "A PATH is a file, a directory, a device, a disk image (E01, split raw, qcow2, VMDK, VHD, VHDX), " +
		"or - for standard input. With no signature flag, the built-in catalog is used. " +
		"Sizes and offsets may be written 4096, 0x1000, 4KiB, 4K or 8s (512-byte sectors)."

	ExitStatus = "0 at least one hit; 1 none; 2 an error, or some bytes were not searched; 130 interrupted."

	Environment = "SIGSCAN_VECTOR caps the vector level: avx512, avx2, neon or portable. NO_COLOR turns automatic colour off."
)

// An Example is a command and what it does.
type Example struct{ Command, Effect string }

// Examples returns the commands that the help opens with.
func Examples() []Example {
	return []Example{
		{"sigscan disk.img", "list the files on a disk"},
		{"sigscan -x 'FF D8 FF' disk.img", "find a hex signature"},
		{"sigscan -it secret --encoding utf-16le dir/", "find text in a tree"},
		{"sigscan -f rules.yar --locate case.E01", "name the file of each hit"},
		{"sigscan --type image --carve out disk.img", "recover pictures"},
		{"sigscan --report case.html disk.img", "write a report"},
	}
}

// Synopsis returns the flag as help shows it, such as "-o, --output FILE".
func (f Flag) Synopsis() string {
	text := "--" + f.Name
	if f.Short != "" {
		text = "-" + f.Short + ", " + text
	}
	switch {
	case f.Default != "":
		text += " [" + f.Value + "]"
	case f.Value != "":
		text += " " + f.Value
	}
	return text
}

const (
	helpWidth  = 80
	helpIndent = 28
)

// Help returns the text of --help.
func Help() string {
	var text strings.Builder
	fmt.Fprintf(&text, "sigscan: %s\n\nExamples:\n", Purpose)
	for _, example := range Examples() {
		fmt.Fprintf(&text, "  %-45s # %s\n", example.Command, example.Effect)
	}
	fmt.Fprintf(&text, "\nUsage: %s\n\n%s\n", Usage, wrap(Description, 0))
	group := ""
	for _, f := range Flags() {
		if f.Group != group {
			group = f.Group
			fmt.Fprintf(&text, "\n%s:\n", group)
		}
		synopsis := "  " + f.Synopsis()
		if f.Short == "" {
			synopsis = "    " + synopsis
		}
		if len(synopsis)+2 > helpIndent {
			synopsis += "\n" + strings.Repeat(" ", helpIndent)
		}
		fmt.Fprintf(&text, "%-*s%s\n", helpIndent, synopsis, wrap(f.Help, helpIndent))
	}
	fmt.Fprintf(&text, "\nExit status:\n  %s\n\nEnvironment:\n  %s\n", wrap(ExitStatus, 2), wrap(Environment, 2))
	return text.String()
}

// wrap folds text that starts at a column, and indents its later lines to it.
func wrap(text string, indent int) string {
	var lines []string
	for _, word := range strings.Fields(text) {
		if last := len(lines) - 1; last >= 0 && indent+len(lines[last])+1+len(word) <= helpWidth {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n"+strings.Repeat(" ", indent))
}
