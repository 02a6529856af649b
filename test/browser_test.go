package test

import (
	"context"
	"net/url"
	"os"
	"strings"
	"sync"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/testtool"
)

// browse opens the device's page in headless Chromium, and returns its text once
// that holds want. The page must cause no console error.
func browse(d device, want string) string {
	t := d.t
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testtool.Find(t, "chromium")), chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, stopBrowser := chromedp.NewExecAllocator(context.Background(), options...)
	defer stopBrowser()
	ctx, closeTab := chromedp.NewContext(ctx)
	defer closeTab()
	var mu sync.Mutex
	var thrown []string
	messages := chromedp.Console(ctx)
	go func() {
		for message, err := range messages {
			if err == nil && (message.Type == chromedp.ConsoleException || message.Type == chromedp.ConsoleError) {
				mu.Lock()
				thrown = append(thrown, message.Text)
				mu.Unlock()
			}
		}
	}()

	address, err := url.Parse(d.URL)
	require.NoError(t, err)
	address.User = url.UserPassword("gokrazy", d.Password)
	require.NoError(t, chromedp.Do(ctx, chromedp.Navigate(address.String())))
	var text string
	eventually(t, "the page shows "+want, func() bool {
		text, err = chromedp.Run(ctx, chromedp.Evaluate[string]("document.body.innerText"))
		require.NoError(t, err)
		mu.Lock()
		defer mu.Unlock()
		require.Empty(t, thrown)
		return strings.Contains(text, want)
	})
	return text
}
