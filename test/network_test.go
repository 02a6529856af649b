package test

import (
	"iter"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/ethernetapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/timeapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/pkg/system"
)

// checkSimulatedNetwork uses the managers as an app does, and looks at what a hostile name does to the page.
func checkSimulatedNetwork(d device, dir string) {
	t, ctx, sys := d.t, d.t.Context(), system.ConnectTo(dir)
	defer sys.Close()
	const ssid = "<img src=x onerror=a()>\x1b[2J"
	write(t, filepath.Join(dir, "air.json"), toJSON(t, []map[string]string{{"ssid": ssid, "security": "psk", "password": labPassphrase}}))
	for heard, err := range sys.Wifi().Scans(ctx, 5*time.Second) {
		if require.NoError(t, err); heard[0].SSID == ssid {
			break
		}
	}
	require.Contains(t, d.rubus("wifi", "scan"), `a()>\x1b[2J`)

	next, stop := iter.Pull2(sys.Connectivity().Events(ctx))
	defer stop()
	await := func(change system.NetworkChange, link string) {
		for {
			event, err, _ := next()
			if require.NoError(t, err); event.Change == change && event.Network.Interface == link {
				return
			}
		}
	}
	await(system.NetworkAvailable, "eth0")
	var failed wifiapi.JoinFailed
	_, err := sys.Wifi().Join(ctx, wifiapi.Network{SSID: ssid, Password: "a wrong one"})
	require.ErrorAs(t, err, &failed)
	require.Equal(t, wifiapi.ReasonWrongPassword, failed.Reason)
	link, err := sys.Wifi().Join(ctx, wifiapi.Network{SSID: ssid, Password: labPassphrase})
	require.NoError(t, err)
	require.Equal(t, []string{"198.51.100.100/24"}, link.Addresses)
	await(system.NetworkAvailable, "wlan0")
	require.Contains(t, browse(d, "network", "198.51.100.100/24"), `<img src=x onerror=a()>\x1b[2J`)
	require.NotContains(t, d.rubus("wifi")+d.rubus("dump")+d.rubus("logs"), "\x1b")

	write(t, filepath.Join(dir, "unplugged"), "")
	await(system.NetworkLost, "eth0")
	best, err := sys.Connectivity().Await(ctx)
	require.NoError(t, err)
	require.Equal(t, "wlan0", best.Interface)
	static := ethernetapi.Addressing{Addresses: []string{"192.0.2.7/24"}, Gateways: []string{"192.0.2.1"}}
	require.ErrorAs(t, sys.Ethernet().Configure(ctx, "wlan0", static), new(ethernetapi.NoSuchInterface))
	require.NoError(t, sys.Ethernet().Configure(ctx, "eth0", static))
	wired, err := sys.Ethernet().Interfaces(ctx)
	require.NoError(t, err)
	require.Equal(t, []ethernetapi.Interface{{Name: "eth0", MAC: wired[0].MAC, State: ethernetapi.StateNoCable, Addressing: static}}, wired)
	require.NoError(t, os.Remove(filepath.Join(dir, "unplugged")))
	await(system.NetworkAvailable, "eth0")
	require.Contains(t, d.rubus("network"), "192.0.2.7/24")

	require.ErrorAs(t, sys.Time().Set(ctx, time.Now().Add(time.Hour)), new(timeapi.CannotSet), "the host's clock is left alone")
	checkMistypedNames(d)
	require.NoError(t, sys.Wifi().Forget(ctx, link.ID))
	await(system.NetworkLost, "wlan0")
	checkSkippedNetworkInStatus(d, dir)
}

func checkSkippedNetworkInStatus(d device, dir string) {
	file := filepath.Join(dir, "perm/wpa_supplicant.conf")
	warned := func(s overview.Status) bool {
		return slices.ContainsFunc(s.Warnings, func(w initapi.Warning) bool { return w.ID == "wifi-settings" })
	}
	write(d.t, file, enterpriseBlock+"network={\nssid=\"Hut\"\nkey_mgmt=NONE\ndisabled=1\n}\n")
	d.rubus("restart", "wifid")
	d.await("the warning", warned)
	const skipped = `/perm/wpa_supplicant.conf:1: the network "Work" is skipped`
	require.Contains(d.t, d.rubus("status"), skipped)
	require.Contains(d.t, d.rubus("wifi"), skipped)
	d.rubus("wifi", "forget", "Hut")

	require.NoError(d.t, os.Remove(file))
	d.rubus("restart", "wifid")
	d.await("the warning's end", func(s overview.Status) bool { return !warned(s) })
}

const enterpriseBlock = "network={\nssid=\"Work\"\nkey_mgmt=WPA-EAP\neap=PEAP\nidentity=\"me\"\n}\n"

func TestWifiCheck(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "wpa_supplicant.conf")
	write(t, file, "country=nl\r\nnetwork={\r\nssid=436166e9\r\npsk=\""+labPassphrase+"\"\r\npriority=2\r\n}\r\nnetwork={\r\nssid=\"Hut\"\r\nkey_mgmt=NONE\r\nscan_ssid=1\r\n}\r\n")
	out, status := rubus(t, "wifi", "check", file)
	require.Zero(t, status)
	require.JSONEq(t, `{"region": "NL", "networks": [
		{"ssid": "Caf\\xe9", "ssid_hex": "436166e9", "security": "psk", "key": "passphrase", "hidden": false, "priority": 2},
		{"ssid": "Hut", "ssid_hex": "487574", "security": "open", "key": "none", "hidden": true, "priority": 0}],
		"skipped": []}`, out)

	write(t, file, "country=EN\nnetwork={\nssid=\"Hut\"\nkey_mgmt=NONE\nfreq_list=2412\n}\n"+enterpriseBlock)
	out, status = rubus(t, "wifi", "check", file)
	require.Zero(t, status)
	require.JSONEq(t, `{"region": "EN", "networks": [{"ssid": "Hut", "ssid_hex": "487574", "security": "open",
			"key": "none", "hidden": false, "priority": 0, "limits": {"frequencies": [2412]}}],
		"skipped": [{"line": 7, "reason": "the network \"Work\" is skipped: Rubus does not do WPA-Enterprise"}],
		"warnings": [{"line": 1, "reason":
			"the region EN is no country's code, which leaves some channels closed (did you mean GB or US?)"}]}`, out)

	write(t, file, enterpriseBlock)
	out, status = rubus(t, "wifi", "check", file)
	require.Equal(t, 1, status)
	require.Contains(t, out, "no network is left")

	write(t, file, "network={\nssid=“Hut”\n}\n")
	out, status = rubus(t, "wifi", "check", file)
	require.Equal(t, 1, status)
	require.Contains(t, out, "wpa_supplicant.conf:2: ssid has a curly quote")
}
