package doctor

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/mdns"
	"github.com/rubus-os/rubus/internal/remote"
)

// answers has a device's JSON, by path or by method without "io.rubus.". One that names an error is one.
type answers map[string]string

const notFound = "404"

const joined = `"state": "enabled", "connection": "connected", "link": {"id": 1, "ssid": "Home", "frequency": 2412, "handshake": "chip"}`

// pi is a sound board.
var pi = answers{
	"/": `{"Model": "Raspberry Pi 4", "BootPhase": 1000, "PermTotal": 950, "PrivateAddrs": ["192.0.2.5"],
		"Processes": [{"Name": "wifid", "State": "running"}, {"Name": "boardd", "State": "running"}], "Update": {"state": "kept", "number": 1}}`,
	"/machine":                `{"CardBytes": 2000, "PermBytes": 1000, "WatchesSupply": true, "Tryboot": true, "EarlyWatchdog": true}`,
	"SystemServer.HasFeature": `{"present": true}`,
	"Power.GetStatus":         `{"status": {"temperature": 55}}`,
	"Wifi.GetStatus":          `{"status": {` + joined + `, "signal": {"strength": -50}}}`,
	"Wifi.List":               `{"networks": [{"id": 1, "security": "psk"}]}`,
	"Wifi.Join":               `{"error": "io.rubus.Wifi.JoinFailed", "parameters": {"reason": "wrong_password"}}`,
	"WifiScanning.Scan":       `{"result": {"access_points": [{"signal": -50}]}}`,
}

// begin examines a device that differs from pi by changes. What has no answer gets an empty one.
func begin(t *testing.T, changes answers) (*Exam, *httptest.Server) {
	all := maps.Clone(pi)
	maps.Copy(all, changes)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answer, has := all[strings.TrimPrefix(r.URL.Path, "/api/io.rubus.")]
		if w.Header().Set("X-Rubus-Update-Number", "1"); !has {
			answer = "{}"
		} else if answer == notFound {
			w.WriteHeader(http.StatusNotFound)
		} else if strings.HasPrefix(answer, `{"error"`) {
			w.WriteHeader(http.StatusUnprocessableEntity)
		}
		fmt.Fprint(w, answer)
	}))
	t.Cleanup(server.Close)
	e, err := Begin(t.Context(), remote.New(remote.Target{URL: server.URL}))
	require.NoError(t, err)
	return e, server
}

func TestFindings(t *testing.T) {
	const warned = `{"BootPhase": 1000, "Processes": [{"Name": "boardd", "State": "running"}],
		"Warnings": [{"id": "%s", "summary": "It is bad.", "remedy": "Mend it."}]}`
	for _, c := range []struct {
		run     func(*Exam, context.Context) error
		changes answers
		want    string
	}{
		{(*Exam).boot, answers{"SystemServer.GetStatus": `{"services": [{"name": "sensor", "state": "failed", "last_error": "x"}]}`},
			"failed: the service sensor has failed: x"},
		{(*Exam).boot, answers{"/": fmt.Sprintf(warned, "safe-mode")}, "failed: It is bad."},
		{(*Exam).card, nil, "ok: /perm has 950 B, which fills"},
		{(*Exam).card, answers{"/machine": `{"PermBytes": 30000}`}, "failed: /perm has 950 B, and the card has room for"},
		{(*Exam).card, answers{"Log.Read": `{"entries": [{"text": "I/O error, dev mmcblk0, sector 5"}]}`}, "failed: the kernel says: I/O error"},
		{(*Exam).card, answers{"Settings.Put": `{"error": "x", "message": "read-only"}`}, "failed: a setting cannot be stored: read-only"},
		{(*Exam).supply, nil, "ok: no dip with every core busy for 12s; the processor has 55 °C"},
		{(*Exam).supply, answers{"/": fmt.Sprintf(warned, "under-voltage"), "Power.Load": `{"error": "x"}`}, "failed: It is bad."},
		{(*Exam).supply, answers{"/": `{"Processes": [{"Name": "boardd", "State": "backoff"}]}`}, "failed: boardd, which watches it"},
		{(*Exam).supply, answers{"/machine": notFound}, "skipped: the device's build is older"},
		{(*Exam).card, answers{"Log.Read": `{"entries": [{"text": "mmc1: Timeout waiting for hardware interrupt"}]}`}, "ok"},
		{(*Exam).supply, answers{"Power.GetStatus": `{"status": {"dips": 2}}`}, "warning: it has had 2 dips"},
		{(*Exam).watchdog, answers{"/machine": "garbled"}, "skipped: init has not told"},
		{(*Exam).network, answers{"Connectivity.GetStatus": `{"status": {"networks": [{"interface": "eth0", "validation": "gateway_silent"}]}}`},
			"failed: eth0 has ; gateway silent"},
		{(*Exam).wifi, nil, "ok: a scan hears 1 access point.*\nok: joined \"Home\" on 2412 MHz at -50 dBm, with the handshake on the chip"},
		{(*Exam).wifi, answers{"Wifi.GetStatus": `{"status": {` + joined + `, "signal": {"strength": -80}, "radio": {"driver": "brcmfmac", "reloads": 1}}}`},
			"warning: .*brcmfmac; it has hung 1 time.*\nok: a scan.*\nwarning: joined"},
		{(*Exam).wifi, answers{"Wifi.GetStatus": `{"status": {"failure": {"ssid": "Home", "reason": "no_lease", "detail": "no address"}}}`},
			"ok: a scan.*\nfailed: \"Home\" is not joined: no address"},
		{(*Exam).wifi, answers{"SystemServer.HasFeature": "{}", "WifiDaemon.Watch": "data: {\"absence\": \"the chip has not started\"}\n"},
			"failed: the chip has not started"},
		{(*Exam).wrongPassword, nil, "ok: reported as such.*\nok: it is back on \"Home\""},
		{(*Exam).wrongPassword, answers{"Wifi.Join": `{"error": "io.rubus.Wifi.JoinFailed", "parameters": {"reason": "rejected", "detail": "x"}}`},
			"failed: it is reported as something else: x\nok: it is back"},
		{(*Exam).wrongPassword, answers{"Wifi.List": `{"networks": [{"id": 1, "security": "open"}]}`}, "skipped"},
		{(*Exam).clock, answers{"Time.GetStatus": `{"status": {"synchronised": true, "server": "a", "rtc": {"valid": true, "battery_low": true}}}`},
			"warning: set by a, but it is .* away.*\nwarning: .* battery is low"},
		{(*Exam).buses, answers{"Bus.Describe": `{"buses": [{"name": "i2c1", "lines": ["GPIO2", "GPIO3"], "fault": "SDA is low"}, {"name": "i2c13"}]}`},
			"failed: i2c1, in software on GPIO2 and GPIO3, is stuck: SDA is low"},
		{(*Exam).sensors, answers{"Sensor.List": `{"sensors": [{"handle": "h", "unavailable": "no answer"}]}`}, "failed: h: no answer"},
		{(*Exam).warnings, answers{"/": fmt.Sprintf(warned, "a-new-kind")}, "warning: It is bad."},
		{(*Exam).kernelTrial, answers{"/machine": `{"Tryboot": true}`}, "ok: a copy.*\nwarning: .* starts no watchdog"},
		{(*Exam).kernelTrial, answers{"/machine": `{"KernelInPlace": true}`}, "ok: a copy.*\nwarning: no kernel was tried"},
		{(*Exam).kernelTrial, answers{"/": `{"BootPhase": 1000, "Update": {"state": "rolled_back", "number": 1, "reason": "its kernel did not start"}}`},
			"failed: .* rolled back, because its kernel did not start"},
		{(*Exam).kernelTrial, answers{"/": `{"Update": {"state": "pending"}}`}, "skipped: an update is under way"},
	} {
		e, _ := begin(t, c.changes)
		e.run(t.Context(), []check{{"it", remote.BootTime, c.run}})
		var found string
		for _, f := range e.Report().Findings {
			found += fmt.Sprintf("%s: %s\n", f.Outcome, f.Detail)
			require.False(t, (f.Outcome == Failed || f.Outcome == Warning) && f.Remedy == "", "%s has no remedy", f.Detail)
		}
		require.Regexp(t, "^"+c.want+".*\n$", found)
	}
}

func TestDiscoveryKnowsTheDeviceByItsAddress(t *testing.T) {
	for address, want := range map[string]Outcome{"192.0.2.5": OK, "192.0.2.6": Warning} {
		e, _ := begin(t, nil)
		e.device.URL = "http://rubus.invalid" // this check asks the device nothing
		e.Browse = func(context.Context) ([]mdns.Device, error) {
			return []mdns.Device{{Name: "rubus", Address: netip.MustParseAddr(address)}}, nil
		}
		require.NoError(t, e.discovery(t.Context()))
		require.Equal(t, want, e.Report().Findings[0].Outcome)
	}
}

func TestAWeakSupplyIsSparedTheReboots(t *testing.T) {
	e, _ := begin(t, answers{"/update/rehearse": notFound, "/restore": notFound})
	e.report.Findings = []Finding{{Check: "supply", Outcome: Failed}}
	e.Disturb(t.Context())
	require.Equal(t, 1, e.Report().Count(Failed))
	require.Equal(t, 3, e.Report().Count(Skipped))
}

func TestADeviceThatIsLostIsOneFailure(t *testing.T) {
	e, server := begin(t, nil)
	server.Close()
	e.Disturb(t.Context())
	require.Contains(t, e.Report().Findings[0].Detail, "the device has stopped answering")
	require.Equal(t, 1, e.Report().Count(Failed))
	require.Equal(t, len(disturbing)-1, e.Report().Count(Skipped))
}

func TestOtherPeoplesTextStaysText(t *testing.T) {
	report := Report{Hostname: "a\x1b[2J", Findings: []Finding{{"wifi", Failed, "b\x1b[2J\nok", "c\x1b[2J"}}}
	require.NotContains(t, report.Text(), "\x1b")
	require.NotContains(t, report.Text(), "\nok")
}
