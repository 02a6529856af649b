package test

import (
	"cmp"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/netguardapi"
	"github.com/rubus-os/rubus/api/notificationapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/overview"
)

var screenshots = flag.String("screenshots", "", "a `directory` for pictures of every view of the page")

// hostile would act as markup, and on a terminal; shown is how it must appear.
const hostile, shown = "<img src=x onerror=a()>\x1b[2J\u202e", `<img src=x onerror=a()>\x1b[2J\u202e`

func checkPageInSimulator(t *testing.T, d device, dir string) {
	write(t, filepath.Join(dir, "air.json"), toJSON(t, []map[string]string{
		{"ssid": "Greenhouse", "security": "psk", "password": labPassphrase}, {"ssid": "Café", "security": "open"}, {"ssid": hostile, "security": "open"},
	}))
	b := openTab(d, "")
	defer b.close()
	b.sees("Nothing is wrong.")
	for _, check := range []func(*testing.T, *tab){joinOnPage, watchChart, restartAndCrash, installOnPage, callOnPage, hostileTextOnPage, lookAtEveryView, loseStatusd} {
		check(t, b)
	}
	b.press("Network", "Forget Greenhouse", "Forget")
	b.sees("Greenhouse is forgotten.")
	require.Empty(t, call[wifiapi.ListOut](d, "io.rubus.Wifi.List", none{}).Networks)
}

func checkPageOnVirt(t *testing.T, d device) {
	b := openTab(d, "sensors")
	defer b.close()
	b.sees("49.9 °C")
	b.chartMoves("hwmon/nvme@nvme0/temp1")
	restartAndCrash(t, b)
	b.press("Boot")
	require.Regexp(t, `(?s)kernel.*servicemanager.*settings.*phase 1000`, b.sees("phase 1000"))

	// Init's own page needs nothing else.
	b.failing(func() {
		d.rubus("call", "io.rubus.Init.Stop", `{"name": "systemserver"}`)
		b.press("Overview")
		b.sees("systemserver is stopped")
		b.press("Open processes", "Start systemserver")
		b.sees("systemserver is started.")
		d.awaitBoot()
	})
}

func joinOnPage(t *testing.T, b *tab) {
	b.press("Network")
	eventually(t, "a scan has the network", func() bool { return strings.Contains(b.rubus("wifi", "scan"), "Greenhouse") })
	b.press("Scan", "Join… @ Greenhouse")
	b.failing(func() {
		b.enter("Password @ Greenhouse", "a wrong one")
		b.press("Join @ Greenhouse")
		b.until("it says why", `document.querySelector("#toast").innerText.includes("Greenhouse: wrong password")`)
	})
	b.enter("Password @ Greenhouse", labPassphrase)
	b.press("Join @ Greenhouse")
	b.sees("Joined Greenhouse.")
	require.Regexp(t, `(?s)Signal\s+-\d+ dBm.*Wi-Fi transitions.*-> `, b.sees("198.51.100.100/24"))
	require.Equal(t, "Greenhouse", call[wifiapi.GetStatusOut](b.device, "io.rubus.Wifi.GetStatus", none{}).Status.Link.SSID)
	require.False(t, call[netguardapi.GetStatusOut](b.device, "io.rubus.NetworkGuard.GetStatus", none{}).Pending, "the page has kept the change")
}

// chartMoves waits for new readings in a sensor's chart, and for its pixels to change.
func (b *tab) chartMoves(handle string) {
	chart := fmt.Sprintf(`document.querySelector('section[aria-label="%s"] .chart')`, handle)
	b.until("there is a chart", chart+`?.querySelector("canvas")`)
	evaluate[bool](b, fmt.Sprintf(`(window.before = [%s.ariaLabel, %[1]s.querySelector("canvas").toDataURL()], true)`, chart))
	b.until("the chart moves", fmt.Sprintf(`%s.ariaLabel !== before[0] && %[1]s.querySelector("canvas").toDataURL() !== before[1]`, chart))
}

func watchChart(_ *testing.T, b *tab) {
	b.press("Sensors", "Set what they measure")
	b.chartMoves("thermal/simulated-cpu")
	b.enter("temperature", "-12.5")
	b.press("Set")
	b.sees("-12.5 °C")
	b.enter("temperature", "21.5")
	b.press("Set")
	b.sees("21.5 °C")
}

func restartAndCrash(t *testing.T, b *tab) {
	before := b.awaitState("thermometer", initapi.StateRunning).Pid
	b.press("Processes", "Restart thermometer")
	b.sees("thermometer is restarted.")
	require.NotEqual(t, before, b.awaitState("thermometer", initapi.StateRunning).Pid)
	require.Equal(t, "Restart thermometer", evaluate[string](b, "document.activeElement.ariaLabel"), "the focus outlasts the page's updates")

	_, _ = b.tryAs(guest, "panic") // the answer may die with it
	b.awaitReport("crash", "guest", "panic")
	b.press("Overview")
	b.sees("panic")
	b.press("guest")
	require.Regexp(t, `(?s)guest: crash.*goroutine \d+.*test/probe/machine\.go:\d+`, b.sees("goroutine"))
	b.awaitBoot()
}

func installOnPage(t *testing.T, b *tab) {
	pack := filepath.Join(t.TempDir(), "paged.rubus")
	write(t, pack, string(probeApp(t, host, "paged", "1.2", `permissions = ["sensors"]`)))
	b.press("Processes", "Install an app")
	b.do(chromedp.SetUploadFiles("input[type=file]", []string{pack}))
	b.press("Install")
	b.sees("paged 1.2 is installed.")
	b.press("Version 1.2: permissions", "Revoke sensors of paged")
	b.sees("revoked")
	require.Equal(t, []string{"sensors"}, b.app("paged").Revoked)
	b.press("Uninstall paged", "Cancel", "Uninstall paged", "Uninstall")
	b.sees("paged is removed.")
	require.Empty(t, b.app("paged").Name)
}

func callOnPage(t *testing.T, b *tab) {
	b.press("Services", "io.rubus.Settings", "Call Put")
	require.Contains(t, b.sees("Sets a key, and returns once"), "Dump")
	b.enter("namespace: ?string @ Put", "system")
	b.enter("key: string @ Put", "large")
	b.enter("value: Value @ Put", "{int: 1}")
	b.press("Call @ Put")
	b.sees("value must be JSON.")
	b.enter("value: Value @ Put", `{"int": 9007199254740993}`)
	b.press("Call @ Put", "Call Watch")
	b.enter("namespace: ?string @ Watch", "system")
	b.press("Call @ Watch")
	b.sees(`{"values":{`)
	b.press("Stop", "Storage")
	b.sees("9007199254740993")
	b.press("Delete large", "Delete")
	b.misses("9007199254740993")
}

func hostileTextOnPage(t *testing.T, b *tab) {
	b.as(guest, "say", "said", hostile)
	call[none](b.device, "io.rubus.Notification.Post", notificationapi.PostIn{Key: "k", Level: notificationapi.LevelWarning, Title: "posted " + hostile})
	for _, look := range [][]string{{"Overview", "posted "}, {"Logs", "said "}, {"Network", "Scan", ""}} {
		b.press(look[:len(look)-1]...)
		b.sees(look[len(look)-1] + shown)
		require.Equal(t, 1, evaluate[int](b, "document.images.length"), "the icon")
	}
	for _, command := range [][]string{{"logs", "guest"}, {"wifi", "scan"}, {"notifications"}} {
		out := b.rubus(command...)
		require.Contains(t, out, shown, command)
		require.False(t, strings.ContainsAny(out, "\x1b\u202e"), command)
	}

	b.press("Logs")
	b.sees("listener reading")
	b.enter("Containing", "SAID\r")
	b.misses("listener reading")
	b.as(guest, "say", "said later")
	b.sees("said later")
	b.press("Overview", "Dismiss posted "+hostile)
	b.misses("posted ")
}

// lookAtEveryView checks that each fits a phone, light and dark.
func lookAtEveryView(t *testing.T, b *tab) {
	call[none](b.device, "io.rubus.Notification.Post", notificationapi.PostIn{Key: "k", Title: "The tank is half empty", Text: "That lasts for about three days."})
	for _, screen := range []struct {
		width  int64
		scheme string
	}{{375, "dark"}, {1100, "light"}} {
		b.do(chromedp.EmulateViewport(screen.width, 700))
		_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: screen.scheme}}})
		require.NoError(t, err)
		for _, view := range [][3]string{
			{"overview", "Uptime"}, {"processes", "Crashes and reboots"}, {"processes?report=1", "All processes", "report"}, {"logs", "listener reading"}, {"network", "Traffic"},
			{"sensors", "°C"}, {"storage", "By program"}, {"boot", "phase 1000"}, {"services", "By other processes"}, {"services?interface=io.rubus.Wifi", "Methods", "interface"}, {"system", "Time zone"},
		} {
			evaluate[string](b, fmt.Sprintf("location.hash = %q", view[0]))
			b.sees(view[1])
			b.picture(fmt.Sprintf("%s-%d", cmp.Or(view[2], view[0]), screen.width))
			evaluate[bool](b, `(document.querySelectorAll("details").forEach((d) => (d.open = true)), true)`)
			require.LessOrEqual(t, evaluate[int64](b, "document.documentElement.scrollWidth"), screen.width, view[0])
			b.picture(fmt.Sprintf("%s-%d-open", cmp.Or(view[2], view[0]), screen.width))
		}
	}
	call[none](b.device, "io.rubus.Notification.Cancel", notificationapi.CancelIn{Key: "k"})
}

func (b *tab) picture(name string) {
	if *screenshots != "" {
		png, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
		require.NoError(b.t, err)
		require.NoError(b.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), png, 0o644))
	}
}

// loseStatusd has the page lose the device, and find it again.
func loseStatusd(t *testing.T, b *tab) {
	order := func(route string) {
		_, err := b.Fetch(t.Context(), http.MethodPost, route+"?path=/user/statusd", "*/*", nil)
		require.NoError(t, err)
	}
	b.press("Logs")
	b.sees("listener reading")
	b.failing(func() {
		order("/stop")
		b.sees("statusd is not running")
		b.picture("lost")
		plain, err := b.Fetch(t.Context(), http.MethodGet, "/", "text/html", nil)
		require.NoError(t, err)
		require.Regexp(t, `(?s)This is what init knows.*statusd +stopped`, string(plain))
		order("/restart")
		b.await("statusd is back", func(s overview.Status) bool { return processOf(s, "statusd").State == initapi.StateRunning })
		b.misses("statusd is not running")
		b.as(guest, "say", "said afterwards")
		b.sees("said afterwards")
	})
}
