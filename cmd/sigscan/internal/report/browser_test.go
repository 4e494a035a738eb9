package report

import (
	"context"
	"encoding/csv"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/sigscan/sigscan/testdata/testkit"
)

// startChromium returns a browser for the tabs of one test.
func startChromium(t *testing.T) context.Context {
	if testing.Short() {
		t.Skip("starts a browser")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testkit.Tool(t, "chromium")), chromedp.DisableGPU, chromedp.WindowSize(1280, 1000),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // Chromium has no sandbox for root.
	}
	ctx, stop := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	testkit.Must(t, chromedp.Do(ctx))
	return ctx
}

// A tab shows one page. Its test fails on any request or console message.
type tab struct {
	t   *testing.T
	ctx context.Context

	mu         sync.Mutex
	complaints []string
}

func openTab(t *testing.T, chromium context.Context, page string) *tab {
	path := filepath.Join(t.TempDir(), "report.html")
	testkit.Must(t, os.WriteFile(path, []byte(page), 0o644))
	address := (&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String()
	ctx, closeTab := chromedp.NewContext(chromium)
	b := &tab{t: t, ctx: ctx}
	testkit.Must(t, chromedp.Listen(ctx, func(event any) {
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			if e.Request.URL != address {
				b.complain("request for " + e.Request.URL)
			}
		case *runtime.EventExceptionThrown:
			b.complain(fmt.Sprint("exception: ", e.ExceptionDetails))
		case *runtime.EventConsoleAPICalled:
			b.complain(fmt.Sprint("console.", e.Type))
		case *log.EventEntryAdded:
			// The browser's remarks on a slow machine are verbose ones.
			if e.Entry.Level != log.EntryLevelVerbose {
				b.complain("log: " + e.Entry.Text)
			}
		}
	}))
	t.Cleanup(func() {
		defer closeTab()
		if complaints := b.takeComplaints(); complaints != "" {
			t.Error(complaints)
		}
	})
	b.do(chromedp.Navigate(address))
	return b
}

func (b *tab) complain(text string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.complaints = append(b.complaints, text)
}

// takeComplaints lets the page draw, then returns what it has done wrong so far.
func (b *tab) takeComplaints() string {
	b.value(`new Promise(done => requestAnimationFrame(() => setTimeout(done)))`)
	b.mu.Lock()
	defer b.mu.Unlock()
	all := strings.Join(b.complaints, "\n")
	b.complaints = nil
	return all
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	testkit.Must(b.t, chromedp.Do(b.ctx, steps...))
}

// value evaluates a script, in which all(selector) lists elements.
func (b *tab) value(script string) string {
	b.t.Helper()
	wrapped := `(async all => String(await (` + script + `)))(selector => [...document.querySelectorAll(selector)])`
	got, err := chromedp.Run(b.ctx, chromedp.Evaluate[string](wrapped, chromedp.EvalAwaitPromise))
	testkit.Must(b.t, err)
	return got
}

// text returns the text of the visible elements that match, with "|" between them.
func (b *tab) text(selector string) string {
	b.t.Helper()
	return b.value(fmt.Sprintf(`all(%q).filter(e => e.checkVisibility()).map(e => e.textContent).join('|')`, selector))
}

func (b *tab) want(selector, want string) {
	b.t.Helper()
	if got := b.text(selector); got != want {
		b.t.Errorf("%s shows %.300q, want %q", selector, got, want)
	}
}

func (b *tab) click(selector string) {
	b.t.Helper()
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

func (b *tab) press(selector, keys string) {
	b.t.Helper()
	b.do(chromedp.Focus(chromedp.CSS(selector)), chromedp.KeyEvent(keys))
}

// onMap returns the point of the window that is a share of the way along the first map.
func (b *tab) onMap(share float64) (x, y float64) {
	b.t.Helper()
	const labels = 124
	var left, width float64
	box := b.value(`(all('.plot')[0].scrollIntoView(), ['x', 'width', 'bottom'].map(side => all('.plot')[0].getBoundingClientRect()[side]).join(' '))`)
	_, err := fmt.Sscan(box, &left, &width, &y)
	testkit.Must(b.t, err)
	return left + labels + share*(width-labels), y - 10
}

// export presses the button and reads the file that the browser saves.
func (b *tab) export() [][]string {
	b.t.Helper()
	dir := b.t.TempDir()
	_, err := chromedp.CallBrowser(b.ctx, browser.SetDownloadBehavior,
		browser.SetDownloadBehaviorParams{Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: dir})
	testkit.Must(b.t, err)
	b.click("#export")
	for ; b.ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		if text, _ := os.ReadFile(filepath.Join(dir, "hits.csv")); len(text) > 0 {
			records, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(string(text), "\uFEFF"))).ReadAll()
			testkit.Must(b.t, err)
			return records
		}
	}
	b.t.Fatal("no file was saved")
	return nil
}
