package test

import (
	"context"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/ethernetapi"
	"github.com/rubus-os/rubus/api/netguardapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/remote"
)

func guardIsPending(d device) bool {
	return call[netguardapi.GetStatusOut](d, "io.rubus.NetworkGuard.GetStatus", none{}).Pending
}

func wiredAddressing(d device) ethernetapi.Addressing {
	return call[ethernetapi.ListOut](d, "io.rubus.Ethernet.List", none{}).Interfaces[0].Addressing
}

// checkCutOff moves a VM to an address at which nobody can reach it.
func checkCutOff(t *testing.T, d device) {
	before := d.awaitBoot()
	call[none](d, "io.rubus.NetworkGuard.Begin", netguardapi.BeginIn{TimeoutMicros: 15e6})
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
	defer cancel()
	_, _ = remote.Call[json.RawMessage](ctx, d.Device, "io.rubus.Ethernet.Configure", // the answer may be cut off
		ethernetapi.ConfigureIn{Name: "eth0", Addressing: ethernetapi.Addressing{Addresses: []string{"192.0.2.7/24"}}})
	eventually(t, "it is back, and says why", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		defer cancel()
		out, _ := remote.Call[json.RawMessage](ctx, d.Device, "io.rubus.Notification.List", none{})
		return strings.Contains(string(out), "A change of the network was undone")
	})
	d.awaitLine("netd", "192.0.2.7/24", 0)
	require.Zero(t, wiredAddressing(d))
	require.Equal(t, before.BootID, d.awaitBoot().BootID)

	d.rubus("network", "set", "eth0", "--address", "10.0.2.15/24", "--gateway", "10.0.2.2")
	require.False(t, guardIsPending(d), "the tool has reached it, and kept the change")
	require.Equal(t, []string{"10.0.2.15/24"}, wiredAddressing(d).Addresses)
	d.rubus("network", "set", "eth0")
}

func checkGuardAcrossAReboot(t *testing.T, d device) {
	link := call[wifiapi.JoinOut](d, "io.rubus.Wifi.Join", wifiapi.JoinIn{Network: &wifiapi.Network{SSID: "Greenhouse", Password: labPassphrase}}).Link
	wired, before := wiredAddressing(d), d.awaitBoot()
	call[none](d, "io.rubus.NetworkGuard.Begin", netguardapi.BeginIn{})
	d.rubus("wifi", "forget", "Greenhouse", "--no-undo")
	d.rubus("network", "set", "eth0", "--address", "203.0.113.9/24", "--no-undo")
	d.rubus("reboot")
	d.awaitNextBoot(before)
	require.True(t, guardIsPending(d))
	require.Equal(t, []string{"203.0.113.9/24"}, wiredAddressing(d).Addresses)

	call[none](d, "io.rubus.NetworkGuard.Begin", netguardapi.BeginIn{TimeoutMicros: 1e6}) // this only moves the time
	eventually(t, "it is undone", func() bool { return !guardIsPending(d) })
	require.Equal(t, wired, wiredAddressing(d))
	eventually(t, "it is on its network again, with the password that was forgotten", func() bool {
		status := call[wifiapi.GetStatusOut](d, "io.rubus.Wifi.GetStatus", none{}).Status
		return status.Connection == wifiapi.ConnectionConnected && status.Link.ID == link.ID
	})
	out, status := rubus(t, "network", "keep", "--device", d.URL)
	require.Contains(t, out, "no change is pending")
	require.Equal(t, 1, status)
	d.rubus("wifi", "forget", "Greenhouse")
	require.False(t, guardIsPending(d))
}
