// Package manual makes the manual page and the shell completions from the flag definitions.
package manual

import (
	"fmt"
	"strings"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
)

func roff(text string) string {
	return `\&` + strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`).Replace(text)
}

// Page returns sigscan(1).
func Page(version, date string) string {
	var page strings.Builder
	fmt.Fprintf(&page, ".TH SIGSCAN 1 %s \"sigscan %s\" \"User Commands\"\n.nh\n.ad l\n", date, version)
	fmt.Fprintf(&page, ".SH NAME\nsigscan \\- %s\n", options.Purpose)
	fmt.Fprintf(&page, ".SH SYNOPSIS\n%s\n.SH DESCRIPTION\n%s\n.SH OPTIONS\n", roff(options.Usage), roff(options.Description))
	group := ""
	for _, f := range options.Flags() {
		if f.Group != group {
			group = f.Group
			fmt.Fprintf(&page, ".SS %s\n", group)
		}
		fmt.Fprintf(&page, ".TP\n\\fB%s\\fR\n%s\n", roff(f.Synopsis()), roff(f.Help))
	}
	fmt.Fprintf(&page, ".SH EXIT STATUS\n%s\n.SH ENVIRONMENT\n%s\n.SH EXAMPLES\n", roff(options.ExitStatus), roff(options.Environment))
	for _, example := range options.Examples() {
		fmt.Fprintf(&page, ".TP\n\\fB%s\\fR\n%s\n", roff(example.Command), roff(example.Effect))
	}
	page.WriteString(".SH SEE ALSO\nThe full manual is in /usr/share/doc/sigscan, or in docs beside the program.\n")
	return page.String()
}
