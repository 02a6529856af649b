package test

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/doctor"
)

// examine runs "rubus doctor", and returns each check's findings as lines of "outcome: detail".
func examine(d device, args ...string) map[string]string {
	t, file := d.t.(*testing.T), filepath.Join(d.t.TempDir(), "report.zip")
	out, status := rubus(t, append([]string{"doctor", "--device", d.URL, "-o", file}, args...)...)
	t.Log(out)
	files := readReport(t, file, password, labPassphrase)
	require.Contains(t, files, "log.txt")
	var report doctor.Report
	require.NoError(t, json.Unmarshal([]byte(files["doctor.json"]), &report))
	require.Equal(t, min(report.Count(doctor.Failed), 1), status)
	checks := map[string]string{}
	for _, f := range report.Findings {
		checks[f.Check] += fmt.Sprintf("%s: %s\n", f.Outcome, f.Detail)
		require.Contains(t, out, f.Detail)
		require.Contains(t, files["doctor.txt"], f.Detail)
		require.False(t, f.Outcome == doctor.Failed && f.Remedy == "", "%s has no remedy", f.Detail)
	}
	require.NotContains(t, d.rubus("call", "io.rubus.Settings.ListNamespaces")+d.rubus("storage"), "doctor", "it leaves nothing behind")
	return checks
}

// requireFindings compares all findings of each check with a pattern for each.
func requireFindings(t testing.TB, checks map[string]string, want map[string][]string) {
	for check, lines := range want {
		require.Regexp(t, "^"+strings.Join(lines, ".*\n")+".*\n$", checks[check], check)
	}
}

// afterReboots is what the checks that reboot find on any machine that "rubus vm" plays the firmware of.
var afterReboots = map[string][]string{
	"wrong-password": {"absent: there is no radio"},
	"kernel-trial":   {"ok: a copy of the system was written, booted and kept", "ok: .* by tryboot, with the watchdog running"},
	"rollback":       {"ok: the first root is running again"},
	"restore":        {"ok: a sample backup was in its place"},
}

func checkDoctorInSimulator(d device, dir string) {
	air := []map[string]string{{"ssid": "Greenhouse", "security": "psk", "password": labPassphrase}}
	write(d.t, filepath.Join(dir, "air.json"), toJSON(d.t, air))
	in := wifiapi.JoinIn{Network: &wifiapi.Network{SSID: "Greenhouse", Password: labPassphrase}}
	joined := call[wifiapi.JoinOut](d, "io.rubus.Wifi.Join", in)
	defer call[none](d, "io.rubus.Wifi.Forget", wifiapi.ForgetIn{ID: joined.Link.ID})
	checks := examine(d, "--yes")
	requireFindings(d.t, checks, map[string][]string{
		"wrong-password": {"ok: reported as such", `ok: it is back on "Greenhouse"`},
		"watchdog":       {"absent"}, "kernel-trial": {"absent"}, "restore": {"absent"},
	})
	require.Contains(d.t, checks["wifi"], `ok: joined "Greenhouse"`)
	require.Regexp(d.t, "ok: i2c1 has at 0x76: .*(?i:bme280)", checks["buses"])
	require.Contains(d.t, checks["sensors"], "ok: i2c1-76/pressure reads ")
}

func checkDoctorOnVirt(d device) {
	before := d.awaitBoot()
	checks := examine(d, "--yes")
	requireFindings(d.t, checks, afterReboots)
	requireFindings(d.t, checks, map[string][]string{
		"boot":      {"ok: phase 1000"},
		"card":      {"ok: /perm has .* which fills the card of 2.0 GiB"},
		"supply":    {"absent: the board does not watch its supply"},
		"watchdog":  {"ok: init feeds the i6300ESB timer, .* 30 s"},
		"network":   {"warning: eth0 has 10.0.2.15/24; local only"},
		"discovery": {"skipped"},
		"wifi":      {"absent: the board has no Wi-Fi radio"},
		"clock":     {"warning: no time server has answered .* it agrees with this computer's"}, // virt has a real-time clock
		"buses":     {"absent"},
		"sensors":   {"absent"},
		"backup":    {"ok"},
		"warnings":  {"ok"},
	})
	after := d.awaitBoot()
	require.Equal(d.t, before.BuildTimestamp, after.BuildTimestamp)
	require.Equal(d.t, before.Update.Root, after.Update.Root)
	require.EqualValues(d.t, 2, after.Update.Number)
}

func checkDoctorOnRaspi3b(d device) {
	requireFindings(d.t, examine(d), map[string][]string{
		"boot":         {"ok: phase 1000"},
		"card":         {"ok: /perm has .* which fills the card of 2.0 GiB"},
		"watchdog":     {"failed: there is no hardware watchdog"}, // "rubus vm" keeps the kernel from it
		"network":      {"warning: eth0 has 10.0.2.15/24; local only"},
		"wifi":         {"failed: .* no firmware for the radio"},
		"clock":        {"failed: no time server has answered .* away from this computer's"},
		"buses":        {"warning: no chip on i2c1 can be found"},
		"supply":       {"ok: no dip with every core busy .* 25 °C"},
		"sensors":      {"ok: thermal/cpu-thermal reads 25.178 °C"},
		"backup":       {"ok"},
		"kernel-trial": {"skipped: it would disturb the device"},
	})
}

func TestDoctorRebootsRaspi3b(t *testing.T) {
	needsLong(t)
	needsVM(t)
	bootShipped(t, "raspi3b", func(d device) { requireFindings(t, examine(d, "--yes"), afterReboots) })
}

func TestDoctorFindsAFirmwareWithoutTryboot(t *testing.T) {
	needsLong(t)
	needsVM(t)
	m := newMachine(t, usedCard(t)).oneCore().own(t)
	m.NoTryboot = true
	d := m.powerOn(t)
	d.awaitBoot()
	requireFindings(t, examine(d, "--yes"), map[string][]string{
		"kernel-trial": {"ok: a copy", "failed: the firmware has no tryboot"}, "rollback": {"ok"},
	})
	requireSettings(d, 1)
}
