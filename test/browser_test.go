package test

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"strings"
	"sync"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/testtool"
)

// A tab is the device's page in headless Chromium. It is used by keyboard alone, and must cause no console error.
type tab struct {
	device
	ctx   context.Context
	close func()

	mu       sync.Mutex
	thrown   []string
	tolerant bool
}

func openTab(d device, view string) *tab {
	t := d.t
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testtool.Find(t, "chromium")), chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, stopBrowser := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	b := &tab{device: d, ctx: ctx, close: func() { closeTab(); stopBrowser() }}
	t.Cleanup(b.close)
	messages := chromedp.Console(ctx)
	go func() {
		for message, err := range messages {
			if err == nil && (message.Type == chromedp.ConsoleException || message.Type == chromedp.ConsoleError) {
				b.mu.Lock()
				if !b.tolerant || !strings.HasPrefix(message.Text, "Failed to load resource") {
					b.thrown = append(b.thrown, message.Text)
				}
				b.mu.Unlock()
			}
		}
	}()
	address, err := url.Parse(d.URL + "/#" + view)
	require.NoError(t, err)
	address.User = url.UserPassword("gokrazy", d.Password)
	b.do(chromedp.Navigate(address.String()))
	return b
}

// browse returns the text of a view once that holds want.
func browse(d device, view, want string) string {
	d.t.Helper()
	b := openTab(d, view)
	defer b.close()
	return b.sees(want)
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	require.NoError(b.t, chromedp.Do(b.ctx, steps...))
}

func evaluate[T any](b *tab, expression string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	require.NoError(b.t, err)
	return value
}

func (b *tab) text() string { return evaluate[string](b, "document.body.innerText") }

// until waits for a condition in JavaScript.
func (b *tab) until(what, condition string) {
	b.t.Helper()
	met := false
	defer func() {
		if !met {
			b.t.Log(b.text())
		}
	}()
	eventually(b.t, what, func() bool {
		met = evaluate[bool](b, "Boolean("+condition+")")
		b.mu.Lock()
		defer b.mu.Unlock()
		require.Empty(b.t, b.thrown)
		return met
	})
}

// sees waits for a text, and returns all that the page then has.
func (b *tab) sees(want string) string {
	b.t.Helper()
	b.until("the page shows "+want, fmt.Sprintf("(window.seen = document.body.innerText).includes(%s)", toJSON(b.t, want)))
	return evaluate[string](b, "window.seen")
}

func (b *tab) misses(text string) {
	b.t.Helper()
	b.until("the page no longer shows "+text, fmt.Sprintf("!document.body.innerText.includes(%s)", toJSON(b.t, text)))
}

// focus moves to the first visible control of a name. "NAME @ TEXT" is the one in a list item that starts with that text.
func (b *tab) focus(name string) {
	b.t.Helper()
	name, within, _ := strings.Cut(name, " @ ")
	b.until("there is a control "+name, fmt.Sprintf(`[...(document.querySelector("dialog[open]") ?? document).querySelectorAll("a, button, summary, input, select")].some((e) =>
		e.checkVisibility() && (e.ariaLabel ?? e.labels?.[0]?.firstChild.textContent ?? e.textContent) === %s && (e.closest("li")?.innerText ?? "").startsWith(%s) &&
		(e.focus(), document.activeElement === e))`, toJSON(b.t, name), toJSON(b.t, within)))
}

func (b *tab) press(names ...string) {
	b.t.Helper()
	for _, name := range names {
		b.focus(name)
		b.do(chromedp.KeyEvent(kb.Enter))
	}
}

// enter types over what a field has.
func (b *tab) enter(name, text string) {
	b.t.Helper()
	b.focus(name)
	evaluate[bool](b, "(document.activeElement.select(), true)")
	b.do(chromedp.KeyEvent(kb.Backspace + text))
}

// failing runs steps in which requests are meant to fail. Chromium logs each of those by itself.
func (b *tab) failing(steps func()) {
	b.mu.Lock()
	b.tolerant = true
	b.mu.Unlock()
	steps()
	b.mu.Lock()
	defer b.mu.Unlock()
	b.tolerant = false
}
