package manual

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/signatures/catalog"
)

// flags returns the flags, with the catalog's names as the choices of --type.
func flags() []options.Flag {
	all := options.Flags()
	types := &all[slices.IndexFunc(all, func(f options.Flag) bool { return f.Name == "type" })]
	types.Choices = []string{"all"}
	for _, f := range catalog.Formats() {
		types.Choices = append(types.Choices, f.Name, f.Group)
	}
	slices.Sort(types.Choices)
	types.Choices = slices.Compact(types.Choices)
	return all
}

func spellings(f options.Flag) []string {
	if f.Short == "" {
		return []string{"--" + f.Name}
	}
	return []string{"--" + f.Name, "-" + f.Short}
}

func needsValue(f options.Flag) bool { return f.Value != "" && f.Default == "" }

func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }

// Bash returns the completion for bash.
func Bash() string {
	var cases strings.Builder
	var names []string
	for _, f := range flags() {
		names = append(names, spellings(f)...)
		if !needsValue(f) {
			continue
		}
		// An empty reply falls back to file names, which bash quotes itself.
		action := "compopt +o default 2>/dev/null"
		switch {
		case f.Value == "FILE":
			action = ":"
		case f.Value == "DIR":
			action = "compopt +o default -o dirnames 2>/dev/null"
		case f.Choices != nil:
			action += `; mapfile -t COMPREPLY < <(compgen -P "${word%"$item"}" -W ` + quote(strings.Join(f.Choices, " ")) + ` -- "$item")`
		}
		fmt.Fprintf(&cases, "\t%s) %s ;;\n", strings.Join(spellings(f), "|"), action)
	}
	return `_sigscan() {
	local word=${COMP_WORDS[COMP_CWORD]} flag=${COMP_WORDS[COMP_CWORD-1]}
	[[ $word == = ]] && word=
	[[ $flag == = ]] && flag=${COMP_WORDS[COMP_CWORD-2]}
	local item=${word##*,}
	COMPREPLY=()
	case $flag in
` + cases.String() + `	*) [[ $word == -* ]] && mapfile -t COMPREPLY < <(compgen -W ` + quote(strings.Join(names, " ")) + ` -- "$word") ;;
	esac
	return 0
}
complete -o default -F _sigscan sigscan
`
}

// Zsh returns the completion for zsh.
func Zsh() string {
	var text strings.Builder
	text.WriteString("#compdef sigscan\n_arguments -s -S \\\n")
	escape := strings.NewReplacer("[", `\[`, "]", `\]`, ":", `\:`).Replace
	for _, f := range flags() {
		action := " "
		switch {
		case f.Value == "FILE":
			action = "_files"
		case f.Value == "DIR":
			action = "_files -/"
		case f.Choices != nil && f.Value == "LIST":
			action = "_values -s , " + f.Name + " " + strings.Join(f.Choices, " ")
		case f.Choices != nil:
			action = "(" + strings.Join(f.Choices, " ") + ")"
		}
		for i, spelling := range spellings(f) {
			spec := "*" + spelling + "[" + escape(f.Help) + "]"
			if needsValue(f) {
				spec = "*" + spelling + []string{"=", "+"}[i] + "[" + escape(f.Help) + "]:" + f.Name + ":" + action
			}
			fmt.Fprintf(&text, "\t%s \\\n", quote(spec))
		}
	}
	text.WriteString("\t'*:path:_files'\n")
	return text.String()
}

// Fish returns the completion for fish.
func Fish() string {
	var text strings.Builder
	for _, f := range flags() {
		fmt.Fprintf(&text, "complete -c sigscan -l %s -d %s", f.Name, quote(f.Help))
		if f.Short != "" {
			text.WriteString(" -s " + f.Short)
		}
		switch {
		case f.Value == "FILE":
			text.WriteString(" -r")
		case f.Value == "DIR":
			text.WriteString(" -x -a '(__fish_complete_directories)'")
		case f.Choices != nil:
			text.WriteString(" -x -a " + quote(strings.Join(f.Choices, " ")))
		case needsValue(f):
			text.WriteString(" -x")
		}
		text.WriteString("\n")
	}
	return text.String()
}
