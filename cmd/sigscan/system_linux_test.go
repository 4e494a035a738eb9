package main

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sigscan/sigscan/testdata/testkit"
)

func TestABlockDevice(t *testing.T) {
	attached, err := exec.Command(testkit.Tool(t, "losetup"), "--find", "--show", "--read-only", sampleDisk).Output()
	if err != nil {
		testkit.Missing(t, "a loop device")
	}
	device := strings.TrimSpace(string(attached))
	defer testkit.Run(t, "losetup", "--detach", device)
	want := strings.ReplaceAll(sigscan(t, 0, "--locate", sampleDisk).stdout, sampleDisk, device)
	for _, mode := range []string{"mmap", "read"} {
		if got := sigscan(t, 0, "--locate", "--io", mode, device).stdout; got != want {
			t.Errorf("%s: got\n%swant\n%s", mode, got, want)
		}
	}
	sigscan(t, 2, "-o", device, sampleDisk)
}

func TestCtrlCKeepsTheHitsSoFar(t *testing.T) {
	summary := filepath.Join(t.TempDir(), "summary")
	cmd := command("-t", "hit", "--summary", summary)
	stdin, err := cmd.StdinPipe()
	testkit.Must(t, err)
	stdout, err := cmd.StdoutPipe()
	testkit.Must(t, err)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	testkit.Must(t, cmd.Start())
	_, err = io.WriteString(stdin, "a hit, and a pipe that stays open")
	testkit.Must(t, err)
	line, _ := bufio.NewReader(stdout).ReadString('\n')
	testkit.Must(t, cmd.Process.Signal(os.Interrupt))
	status := exitStatus(cmd.Wait())
	if got := readSummary(t, summary); status != 130 || line != "-\t2\t3\thit\n" || !got.Interrupted || got.Complete || !strings.Contains(stderr.String(), "not searched") {
		t.Fatalf("status %d after %q: %s%+v", status, line, &stderr, got)
	}
}

func shell(script string, args ...string) outcome {
	return runCommand(exec.Command("bash", append([]string{"-c", script, "bash"}, args...)...), nil)
}

func TestAClosedPipeEndsQuietly(t *testing.T) {
	if got := shell(`set -o pipefail; sigscan -x 00 /dev/zero | head -1`); got != (outcome{stdout: "/dev/zero\t0\t1\t00\n"}) {
		t.Fatalf("got %+v", got)
	}
}

func TestQuietDoesNotWaitForALaterPipe(t *testing.T) {
	if got := shell(`mkfifo "$1/fifo" && timeout 60 sigscan -q -t swordfish "$2" "$1/fifo"`, t.TempDir(), sampleDisk); got != (outcome{}) {
		t.Fatalf("got %+v", got)
	}
}

func TestAFullDiskLeavesNoHalfCarvedFile(t *testing.T) {
	dir := t.TempDir()
	got := shell(`ulimit -f 8; sigscan -t swordfish --carve "$1" --carve-size 100K "$2"`, dir, sampleDisk)
	if files := readTree(t, dir); got.status != 2 || len(files) != 1 || files["manifest.jsonl"] != "" {
		t.Fatalf("got %+v and %d files", got, len(files))
	}
}

func TestFewDescriptorsAreEnoughForATree(t *testing.T) {
	dir := t.TempDir()
	if got := shell(`for i in $(seq 600); do echo hit >"$1/$i"; done; ulimit -n 64; set -o pipefail; sigscan -j2 -t hit "$1" | wc -l`, dir); got != (outcome{stdout: "600\n"}) {
		t.Fatalf("got %+v", got)
	}
}

func TestAHostileFileNameStaysText(t *testing.T) {
	dir := t.TempDir()
	path := writeFile(t, []byte("hit"), dir, "a\tb\n\x1b[2J\\\xff\u202e")
	const escaped = `a\tb\n\x1b[2J\\\xff\xe2\x80\xae`
	for _, flag := range []string{"--format=tsv", "--format=table", "-l", "-c"} {
		if got := sigscan(t, 0, "-t", "hit", flag, dir).stdout; !strings.HasPrefix(got, dir+"/"+escaped) {
			t.Errorf("%s: got %q", flag, got)
		}
	}
	var hit struct {
		Raw string `json:"path_base64"`
	}
	testkit.Must(t, json.Unmarshal([]byte(sigscan(t, 0, "-t", "hit", "--format=jsonl", dir).stdout), &hit))
	if hit.Raw != base64.StdEncoding.EncodeToString([]byte(path)) {
		t.Errorf("path_base64 is %q", hit.Raw)
	}
	if got := sigscan(t, 2, "-t", "hit", path+"\n forged").stderr; strings.Contains(got, "\x1b") || strings.Count(got, "\n") != 1 {
		t.Errorf("the message is %q", got)
	}
}
