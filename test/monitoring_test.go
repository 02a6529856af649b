package test

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/notificationapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/testtool"
)

func checkMonitoring(t *testing.T, d device) {
	checkMetrics(t, d)
	checkBugreport(t, d)
	for _, process := range []string{"init", "systemserver", "statusd"} {
		profile, err := d.Fetch(t.Context(), http.MethodGet, "/debug/pprof/"+process+"/goroutine", "*/*", nil)
		require.NoError(t, err)
		file := filepath.Join(t.TempDir(), "profile")
		write(t, file, string(profile))
		require.Contains(t, testtool.Run(t, "go", "tool", "pprof", "-traces", "-symbolize=none", file), "main.main")
	}
}

func checkMetrics(t *testing.T, d device) {
	call[none](d, "io.rubus.Notification.Post", notificationapi.PostIn{Key: "scraped", Title: "t"})
	defer call[none](d, "io.rubus.Notification.Cancel", notificationapi.CancelIn{Key: "scraped"})
	text, err := d.Fetch(t.Context(), http.MethodGet, "/metrics", "*/*", nil)
	require.NoError(t, err)
	parser := expfmt.NewTextParser(model.LegacyValidation)
	families, err := parser.TextToMetricFamilies(bytes.NewReader(text))
	require.NoError(t, err)
	require.EqualValues(t, 1000, families["rubus_boot_phase"].GetMetric()[0].GetGauge().GetValue())
	require.Positive(t, families["rubus_cpu_busy_seconds_total"].GetMetric()[0].GetCounter().GetValue())
	require.Contains(t, families, "rubus_sensor_value")
	require.Contains(t, string(text), `rubus_notification{owner="statusd",key="scraped",level="info"} 1`)
	require.NotRegexp(t, `rubus_source_up\S+ 0`, string(text))

	// The parser takes a series twice, but a server does not.
	var series []string
	for line := range strings.Lines(string(text)) {
		if !strings.HasPrefix(line, "#") {
			series = append(series, line[:strings.LastIndex(line, " ")])
		}
	}
	require.Len(t, slices.Compact(slices.Sorted(slices.Values(series))), len(series))
	manual := read(t, checkout, "docs/monitoring.md")
	for name := range families {
		require.Contains(t, manual, "`"+strings.TrimPrefix(name, "rubus_")+"`")
	}
}

func checkBugreport(t *testing.T, d device) {
	secrets := []string{password, labPassphrase, "s3cret-of-a-setting", "s3cret-of-a-line", "s3cret-of-the-clipboard"}
	d.rubus("call", "io.rubus.Settings.Put", `{"namespace": "system", "key": "cloud", "value": {"string": "`+secrets[2]+`"}}`)
	d.rubus("call", "io.rubus.Clipboard.Set", `{"text": "`+secrets[4]+`"}`)
	d.as(guest, "say", "logging in with token="+secrets[3], "and", password)
	d.awaitLine("guest", "logging in", 0)
	if strings.Contains(d.rubus("services"), "io.rubus.WifiScanning") {
		saved := call[wifiapi.AddOut](d, "io.rubus.Wifi.Add", wifiapi.AddIn{Network: wifiapi.Network{SSID: "Far away", Password: labPassphrase}})
		defer call[none](d, "io.rubus.Wifi.Forget", wifiapi.ForgetIn(saved))
	}

	file := filepath.Join(t.TempDir(), "report.zip")
	d.rubus("bugreport", "-o", file)
	files := readReport(t, file, secrets...)
	require.Contains(t, files["log.txt"], "logging in with token=[redacted] and [redacted]")
	require.Contains(t, files["status.json"], `"BootPhase": 1000`)
	require.Contains(t, files["dumps.txt"], "== settings")
	require.Contains(t, files["stacks/systemserver.txt"], "goroutine")
}

// readReport returns the files of a zip, none of which may hold a secret.
func readReport(t *testing.T, file string, secrets ...string) map[string]string {
	archive, err := zip.OpenReader(file)
	require.NoError(t, err)
	defer archive.Close()
	files := map[string]string{}
	for _, f := range archive.File {
		content, err := fs.ReadFile(archive, f.Name)
		require.NoError(t, err)
		files[f.Name] = string(content)
		for _, secret := range secrets {
			require.NotContains(t, files[f.Name], secret, f.Name)
		}
	}
	return files
}
