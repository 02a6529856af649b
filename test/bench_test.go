package test

import (
	"fmt"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/wifiapi"
)

// BenchmarkEnableToAddress times Rubus beside wpa_supplicant with udhcpc, in turns
// on one radio, until the kernel has the address. docs/wifi.md has the method.
func BenchmarkEnableToAddress(b *testing.B) {
	l := newLab(b)
	l.sh(fmt.Sprintf(`
printf 'network={\nssid="%s"\npsk="%s"\n}\n' >/run/lab/supplicant.conf
printf '#!/bin/busybox sh\n[ $1 != bound ] || exec ip addr add $ip/$mask dev $interface\n' >/run/lab/bound; chmod +x /run/lab/bound`, labSSID, labPassphrase))
	accessPoint := func(channel int) { l.accessPoint(wpa2(labSSID, fmt.Sprint("channel=", channel), "beacon_int=100")...) }
	timed := func(script string) time.Duration {
		nanoseconds, err := strconv.Atoi(l.sh(script))
		require.NoError(b, err)
		return time.Duration(nanoseconds)
	}
	// Each connects once on channel 6, is switched off, and is timed on the given channel.
	ours := func(channel int) time.Duration {
		l.rubus("start", "netd")
		l.rubus("start", "wifid")
		accessPoint(6)
		l.rubus("wifi", "on")
		l.awaitData(labSSID)
		l.rubus("wifi", "off")
		l.awaitWifi("is off", func(s wifiapi.Status) bool { return s.State == wifiapi.StateDisabled })
		accessPoint(channel)
		defer l.rubus("stop", "netd")
		defer l.rubus("stop", "wifid")
		defer l.rubus("wifi", "off")
		return timed("sleep 2; hand ours")
	}
	theirs := func(channel int) time.Duration {
		accessPoint(6)
		l.sh("ip addr flush dev wlan0; wpa_supplicant -i wlan0 -c /run/lab/supplicant.conf >/run/lab/supplicant.log 2>&1 & echo $! >/run/lab/supplicant.pid")
		l.until("grep -q CTRL-EVENT-CONNECTED /run/lab/supplicant.log")
		l.sh("udhcpc -f -i wlan0 -s /run/lab/bound >/run/lab/udhcpc.log 2>&1 & echo $! >/run/lab/udhcpc.pid")
		l.until("ip -4 addr show dev wlan0 | grep -q inet")
		l.sh("kill -USR2 $(cat /run/lab/udhcpc.pid); sleep 1; ip link set wlan0 down; ip addr flush dev wlan0")
		accessPoint(channel)
		defer l.sh("sh /lab/stop udhcpc; sh /lab/stop supplicant; ip addr flush dev wlan0")
		return timed("sleep 2; hand theirs $(cat /run/lab/udhcpc.pid)")
	}
	for _, name := range []string{"same channel", "another channel", "all channels"} {
		channel := 6
		switch name {
		case "another channel":
			channel = 11
		case "all channels": // none can be left out, since the preferred network could be there
			l.rubus("wifi", "join", "Absent", "--open", "--save", "--priority", "1")
		}
		b.Run(name, func(b *testing.B) {
			var our, their []time.Duration
			for b.Loop() {
				our, their = append(our, ours(channel)), append(their, theirs(channel))
			}
			median := func(times []time.Duration) float64 {
				return slices.Sorted(slices.Values(times))[len(times)/2].Seconds()
			}
			b.Logf("rubus %v\nwpa_supplicant %v", our, their)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(our), "rubus-s")
			b.ReportMetric(median(their), "wpa_supplicant-s")
			b.ReportMetric(median(our)/median(their), "ratio")
		})
	}
}
