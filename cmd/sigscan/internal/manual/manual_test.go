package manual

import (
	"strings"
	"testing"

	"github.com/sigscan/sigscan/cmd/sigscan/internal/options"
	"github.com/sigscan/sigscan/testdata/testkit"
)

func TestThePageHasEveryFlag(t *testing.T) {
	page := strings.ReplaceAll(Page("1", "2026-01-01"), `\-`, "-")
	for _, f := range options.Flags() {
		if !strings.Contains(page, f.Synopsis()) {
			t.Errorf("--%s is missing", f.Name)
		}
	}
}

func TestBashCompletes(t *testing.T) {
	for words, want := range map[string]string{"--outer": "--outermost", "--hash md5,sha2": "md5,sha256", "--format = js": "jsonl", "--type sqlit": "sqlite"} {
		script := Bash() + "COMP_WORDS=(sigscan " + words + `); COMP_CWORD=$((${#COMP_WORDS[@]}-1)); _sigscan; printf %s "${COMPREPLY[0]}"`
		if got := string(testkit.Run(t, "bash", "-c", script)); got != want {
			t.Errorf("%s: got %q, want %q", words, got, want)
		}
	}
}

func TestFishCompletes(t *testing.T) {
	got := string(testkit.Run(t, "fish", "--no-config", "-c", Fish()+"complete -C 'sigscan --outer'; complete -C 'sigscan --io mm'"))
	if !strings.HasPrefix(got, "--outermost\t") || !strings.Contains(got, "\nmmap") {
		t.Errorf("got %q", got)
	}
}

// zsh completes only in its line editor, so this types into one.
func TestZshCompletes(t *testing.T) {
	const driver = `zmodload zsh/zpty
print -r -- $1 >$2/_sigscan
zpty shell zsh -f
zpty -w shell "fpath=(${(q)2} \$fpath); autoload compinit; compinit -u -D; sigscan() { print -r -- GOT:\$*:END }"
zpty -w shell $'sigscan --outer\t--engine boy\t'
zpty -r shell seen '*GOT:[^$]*:END*'
print -r -- $seen`
	got := string(testkit.Run(t, "zsh", "-f", "-c", driver, "zsh", Zsh(), t.TempDir()))
	if !strings.Contains(got, "GOT:--outermost --engine boyer-moore:END") {
		t.Errorf("got %q", got)
	}
}
