package test

import (
	"encoding/hex"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/api/netstatsapi"
	"github.com/rubus-os/rubus/api/timeapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/testtool"
)

// One boot serves all, so each step leaves the device on the flashed network, or able to return to it.
func TestLab(t *testing.T) {
	needsVM(t)
	l := newLab(t)
	for _, step := range []struct {
		name string
		run  func(lab)
	}{
		{"the flashed network", lab.flashedNetwork},
		{"an I²C bus", lab.i2c},
		{"the clock", lab.clock},
		{"kinds of network", lab.kindsOfNetwork},
		{"failures", lab.failures},
		{"a slow access point", lab.slowAccessPoint},
		{"rekeying", lab.rekeying},
		{"hostapd restarts", lab.hostapdRestarts},
		{"ad hoc", lab.adHoc},
		{"failover", lab.failover},
		{"addressing", lab.addressing},
		{"daemons restart", lab.daemonsRestart},
		{"the radio returns", lab.radioReturns},
		{"a reboot", lab.reboot},
	} {
		t.Run(step.name, func(t *testing.T) {
			defer func() {
				if t.Failed() {
					logs, _ := rubus(t, "logs", "--device", l.URL, "-n", "80")
					dump, _ := rubus(t, "dump", "wifi", "--device", l.URL)
					t.Log(logs, dump)
					hostapd, _ := l.in(t).try("tail -n 40 /run/lab/hostapd.log")
					t.Log(hostapd)
				}
			}()
			step.run(l.in(t))
		})
	}
}

func (l lab) wifi() wifiapi.Status {
	l.t.Helper()
	return call[wifiapi.GetStatusOut](l.device, "io.rubus.Wifi.GetStatus", none{}).Status
}

func (l lab) awaitWifi(what string, done func(wifiapi.Status) bool) (status wifiapi.Status) {
	l.t.Helper()
	eventually(l.t, "Wi-Fi "+what, func() bool {
		status = l.wifi()
		return done(status)
	})
	return status
}

// awaitData waits for the connection, and gets a megabyte by name over it.
func (l lab) awaitData(ssid string) wifiapi.Status {
	l.t.Helper()
	status := l.awaitWifi("is connected to "+ssid, func(s wifiapi.Status) bool { return s.Connection == wifiapi.ConnectionConnected && s.Link.SSID == ssid })
	l.awaitDefault(status.Interface, connectivityapi.ValidationValidated)
	require.Equal(l.t, netip.MustParsePrefix(status.Link.Addresses[0]).Addr().String(), l.source())
	l.sh("timeout 60 wget -q -O - http://far.example:8080/data | cmp - /run/lab/www/data")
	return status
}

// source returns the address from which a host beyond the router sees the device.
func (l lab) source() string {
	l.t.Helper()
	return l.sh("timeout 60 wget -q -O - http://203.0.113.1:8080/cgi-bin/whoami")
}

func (l lab) awaitNetwork(name string, done func(connectivityapi.Network) bool) (found connectivityapi.Network) {
	l.t.Helper()
	eventually(l.t, name+" is as expected", func() bool {
		return slices.ContainsFunc(call[connectivityapi.GetStatusOut](l.device, "io.rubus.Connectivity.GetStatus", none{}).Status.Networks, func(n connectivityapi.Network) bool {
			found = n
			return n.Interface == name && done(n)
		})
	})
	return found
}

func (l lab) awaitDefault(name string, validation connectivityapi.Validation) connectivityapi.Network {
	l.t.Helper()
	return l.awaitNetwork(name, func(n connectivityapi.Network) bool { return n.Default && n.Validation == validation })
}

func (l lab) lastLine() int64 {
	return call[logapi.ReadOut](l.device, "io.rubus.Log.Read", logapi.ReadIn{Tail: 1}).Entries[0].Index
}

// join runs "rubus wifi join" with a password on its input.
func (l lab) join(password string, args ...string) (string, error) {
	cmd := testtool.Command(l.t, tool, append([]string{"wifi", "join", "--device", l.URL}, args...)...)
	cmd.Stdin = strings.NewReader(password + "\r\n")
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func (l lab) mustJoin(password string, args ...string) {
	l.t.Helper()
	out, err := l.join(password, args...)
	require.NoError(l.t, err, out)
}

// home brings the flashed network back.
func (l lab) home(more ...string) wifiapi.Status {
	l.t.Helper()
	l.accessPoint(wpa2(labSSID, more...)...)
	l.mustJoin("", labSSID)
	return l.awaitData(labSSID)
}

// joins counts the associations that hostapd has seen complete.
func (l lab) joins() int { return l.logged("AP-STA-CONNECTED") }

// logged counts the lines of hostapd's log that have a text.
func (l lab) logged(text string) int {
	n, err := strconv.Atoi(l.sh("grep -c '" + text + "' /run/lab/hostapd.log || true"))
	require.NoError(l.t, err)
	return n
}

func (l lab) flashedNetwork() {
	t := l.t
	status := l.awaitWifi("has looked", func(s wifiapi.Status) bool { return s.Failure != nil })
	require.Equal(t, wifiapi.ReasonNotFound, status.Failure.Reason)
	require.Equal(t, "DE", status.Region)

	l.accessPoint(wpa2(labSSID)...)
	status = l.awaitData(labSSID)
	l.awaitLine("listening", fmt.Sprint("io.rubus.WifiNetworkState connected Greenhouse ", status.Link.Addresses), 0)
	require.EqualValues(t, 2437, status.Link.Frequency)
	require.Equal(t, "mac80211_hwsim", status.Radio.Driver)
	require.Equal(t, wifiapi.HandshakeHost, status.Link.Handshake)
	signal := l.awaitWifi("has been measured", func(s wifiapi.Status) bool { return s.Signal != nil }).Signal
	require.True(t, signal.Strength < 0 && signal.Noise < signal.Strength && signal.Rate > 0, "%+v", signal)
	require.Regexp(t, `Driver +mac80211_hwsim .*\nHandshake +on the host`, l.rubus("wifi"))
	require.Contains(t, l.sh("iw dev wlan0 get power_save"), "off")
	require.Regexp(t, `Greenhouse +-\d+ dBm +2437 MHz +psk`, l.rubus("wifi", "scan"))
	l.sh("hand traffic & while kill -0 $! 2>/dev/null; do wget -q -O /dev/null http://far.example:8080/data; done; wait $!")

	address := netip.MustParsePrefix(status.Link.Addresses[0]).Addr().String()
	l.awaitNetwork("wlan0", func(n connectivityapi.Network) bool { return n.LocalName == "rubus.local" })
	require.Equal(t, address, l.until("router hand mdns wlan1 RUBUS.local"))
	require.Contains(t, l.until("router nslookup -type=a rubus.local "+address+":5353"), "Address: "+address)
	require.Contains(t, l.sh("cat /run/lab/leases-wlan1"), address+" rubus ")

	_, err := l.tryAs(guest, "cat", "/etc/wifi.json")
	require.ErrorContains(t, err, "permission denied")
}

func (l lab) clock() {
	t := l.t
	status := l.await("anything", booted)
	built, err := time.Parse(time.RFC3339, status.BuildTimestamp)
	require.NoError(t, err)
	require.True(t, slices.ContainsFunc(status.Warnings, func(w initapi.Warning) bool { return w.ID == "clock" }))
	require.Equal(t, []string{"clock"}, processOf(status, "online").WaitingFor)
	clock := l.time()
	require.False(t, clock.Synchronised)
	require.WithinRange(t, time.UnixMicro(clock.NowMicros), built, built.Add(time.Hour))

	// DHCP names the server.
	l.sh(fmt.Sprintf("router hand ntp %d >/dev/null 2>&1 &", labTime.Unix()))
	l.awaitState("online", initapi.StateDone)
	l.awaitLine("listening", "io.rubus.TimeChanged", 0)
	eventually(t, "the clock is synchronised", func() bool { return l.time().Synchronised })
	require.WithinRange(t, time.UnixMicro(l.time().NowMicros), labTime, labTime.Add(time.Hour))
	require.Contains(t, l.rubus("time"), "synchronised with 203.0.113.1")
	require.Empty(t, l.await("anything", booted).Warnings)

	l.rubus("time", "zone", "Europe/Berlin")
	require.Equal(t, "14:00 CEST, 14:00 Europe/Berlin", l.sh("hand zone"))
}

// labTime is what the lab's time server begins with.
var labTime = time.Now().AddDate(3, 0, 0).Truncate(time.Second)

func (l lab) time() timeapi.Status {
	return call[timeapi.GetStatusOut](l.device, "io.rubus.Time.GetStatus", none{}).Status
}

func (l lab) kindsOfNetwork() {
	// IEEE 802.11-2020, annex J.4.2.
	const rawKey = "0dc0d6eb90555ed6419756b9a15ec3e3209b63df707dd508d14581f8982721af"
	for _, kind := range []struct {
		name, ssid, password string
		lines, flags         []string
		protected            bool
	}{
		{name: "open", ssid: "Open", lines: []string{"ssid=Open"}, flags: []string{"--open"}},
		{name: "a raw key", ssid: "ThisIsASSID", password: rawKey, lines: wpa2("ThisIsASSID", "wpa_passphrase=ThisIsAPassword")},
		{name: "WPA2 and WPA3", ssid: "Mixed", lines: wpa2("Mixed", "wpa_key_mgmt=WPA-PSK SAE", "ieee80211w=1", "sae_require_mfp=1"), protected: true},
		{name: "protection required", ssid: "Protected", lines: wpa2("Protected", "ieee80211w=2"), protected: true},
		{name: "SHA-256", ssid: "Hashed", lines: wpa2("Hashed", "wpa_key_mgmt=WPA-PSK-SHA256", "ieee80211w=2"), protected: true},
		{name: "both hashes", ssid: "Both", lines: wpa2("Both", "wpa_key_mgmt=WPA-PSK WPA-PSK-SHA256", "ieee80211w=1"), protected: true},
		{name: "WPA and WPA2", ssid: "Old", lines: wpa2("Old", "wpa=3", "wpa_pairwise=TKIP")},
		{name: "hidden", ssid: "Hidden", lines: wpa2("Hidden", "ignore_broadcast_ssid=1"), flags: []string{"--hidden"}},
		{name: "not UTF-8", ssid: "Caf\xe9\x00\x1b[2J", lines: wpa2("x", "ssid2=436166e9001b5b324a")},
		{name: "channel 13", ssid: "Thirteen", lines: wpa2("Thirteen", "channel=13")},
	} {
		l.t.(*testing.T).Run(kind.name, func(t *testing.T) {
			l := l.in(t)
			l.accessPoint(kind.lines...)
			if kind.password == "" {
				kind.password = labPassphrase
			}
			name := hex.EncodeToString([]byte(kind.ssid))
			l.mustJoin(kind.password, append(kind.flags, "--hex", name)...)
			shown := strings.ReplaceAll(kind.ssid, "\xe9", `\xe9`)
			status := l.awaitData(shown)
			require.Equal(t, name, status.Link.SSIDHex)
			require.Equal(t, kind.name == "channel 13", status.Link.Frequency == 2472)
			require.Regexp(t, `MFP:\s+`+map[bool]string{true: "yes", false: "no"}[kind.protected], l.sh("router iw dev wlan1 station dump"))
			l.sh("router arping -c 1 -w 10 -b -I wlan1 " + netip.MustParsePrefix(status.Link.Addresses[0]).Addr().String()) // under the group key
			if shown != kind.ssid {
				require.Contains(t, l.rubus("wifi"), `Caf\xe9\x00\x1b[2J`)
				require.Contains(t, l.rubus("wifi", "scan"), `Caf\xe9\x00\x1b[2J`)
			}
			call[none](l.device, "io.rubus.Wifi.Forget", wifiapi.ForgetIn{ID: status.Link.ID})
			require.Nil(t, l.wifi().Link)
		})
	}
}

func (l lab) failures() {
	t := l.t
	refused := func(want, password string, args ...string) {
		t.Helper()
		out, err := l.join(password, args...)
		require.Error(t, err, out)
		require.Contains(t, out, want)
	}
	l.accessPoint(wpa2("Three", "wpa_key_mgmt=SAE", "ieee80211w=2")...)
	refused("security unsupported: the network uses WPA3", labPassphrase, "Three")
	refused(`is heard (did you mean "Three"?)`, labPassphrase, "three")
	l.accessPoint(wpa2("Full", "max_num_sta=0")...)
	refused("rejected: the access point refuses", labPassphrase, "Full")

	// A mistyped password leaves the good one in place.
	l.home()
	refused("wrong password", "tomato-basil-8", labSSID)
	l.awaitData(labSSID)

	// The owner changes it.
	l.accessPoint(wpa2(labSSID, "wpa_passphrase=another-one")...)
	l.awaitWifi("blames the password", func(s wifiapi.Status) bool {
		return s.Failure != nil && s.Failure.Reason == wifiapi.ReasonWrongPassword
	})
	require.Contains(t, l.rubus("wifi"), "Greenhouse: wrong password")
}

// hostapd stands still until the kernel has given up on it once. Its beacons go on.
func (l lab) slowAccessPoint() {
	l.accessPoint(wpa2("Slow")...)
	l.sh(`pid=$(cat /run/lab/hostapd.pid); silences() { dmesg | grep -c 'authentication with .* timed out' || true; }
		before=$(silences); kill -STOP $pid
		(while [ $(silences) = $before ]; do sleep 0.1; done; kill -CONT $pid) >/dev/null 2>&1 &`)
	defer l.sh("kill -CONT $(cat /run/lab/hostapd.pid)")
	after := l.lastLine()
	l.mustJoin(labPassphrase, "Slow")
	l.awaitLine("wifid", "the access point does not answer", after)
	l.awaitData("Slow")
	l.rubus("wifi", "forget", "Slow")
}

func (l lab) rekeying() {
	count := l.logged
	status := l.home("wpa_group_rekey=2", "ieee80211w=2")
	joins := l.joins()
	address := netip.MustParsePrefix(status.Link.Addresses[0]).Addr().String()
	// Each ping goes to all, so it needs the group key of the moment; the answer needs the pairwise key.
	l.sh("echo 0 >/proc/sys/net/ipv4/icmp_echo_ignore_broadcasts")
	for before := count("group key handshake completed"); count("group key handshake completed") < before+3; {
		pings := l.sh("router ping -c 20 -i 0.1 -w 30 -I wlan1 192.168.77.255")
		require.Equal(l.t, 20, strings.Count(pings, "bytes from "+address), pings)
	}
	require.Equal(l.t, joins, l.joins())

	l.home("wpa_ptk_rekey=3")
	joins = l.joins()
	for before := count("pairwise key handshake completed"); count("pairwise key handshake completed") < before+2; {
		l.sh("timeout 60 wget -q -O - http://203.0.113.1:8080/data | cmp - /run/lab/www/data; sleep 0.5")
	}
	require.Equal(l.t, joins, l.joins())
}

func (l lab) hostapdRestarts() {
	rejoined := func() {
		l.until("grep -q AP-STA-CONNECTED /run/lab/hostapd.log")
		l.awaitData(labSSID)
	}
	l.home()
	l.accessPoint(wpa2(labSSID, "ieee80211w=2")...)
	rejoined()

	l.sh("sh /lab/stop hostapd KILL")
	l.accessPoint(wpa2(labSSID, "ieee80211w=2", "broadcast_deauth=0", "ctrl_interface=/run/lab/control")...)
	l.try("ping -c 2 -W 1 192.168.77.1")
	rejoined()

	// It forgets the station without a word, and its beacons go on. With protection, the station must ask.
	after := l.lastLine()
	l.sh("hostapd_cli -p /run/lab/control deauthenticate $(cat /sys/class/net/wlan0/address) tx=0")
	l.try("ping -c 2 -W 1 192.168.77.1")
	l.awaitLine("systemserver", "the access point has forgotten the link", after)
	l.awaitData(labSSID)
}

func (l lab) adHoc() {
	t := l.t
	defer l.sh("router ip link set wlan2 down")
	pings := func(own string) {
		status := l.wifi()
		address := netip.MustParsePrefix(status.Link.Addresses[0]).Addr().String()
		l.sh("router ip addr flush dev wlan2; router ip addr add " + own + " dev wlan2")
		l.until("router ping -c 3 -i 0.2 -W 1 -s 1400 " + address + " | grep -q ' 0% packet loss'")
		require.Equal(t, address, l.until("router hand mdns wlan2 rubus.local"))
	}
	// The device creates one, and another station joins it.
	l.mustJoin("", "Field", "--adhoc", "--frequency", "2462")
	require.True(t, netip.MustParsePrefix(l.wifi().Link.Addresses[0]).Addr().IsLinkLocalUnicast())
	l.sh("router iw dev wlan2 set type ibss; router ip link set wlan2 up")
	l.until("router iw dev wlan2 scan freq 2462 passive | grep -q 'SSID: Field'")
	l.sh("router iw dev wlan2 ibss join Field 2462")
	pings("169.254.0.1/16")
	l.rubus("wifi", "forget", "Field")

	// The other creates one, on a channel that the device is not told.
	l.sh("router iw dev wlan2 ibss leave; router iw dev wlan2 ibss join Barn 2422 fixed-freq 02:11:22:33:44:55 beacon-interval 25")
	l.mustJoin("", "Barn", "--adhoc", "--address", "192.168.88.2/24")
	require.Equal(t, "02:11:22:33:44:55", l.wifi().Link.BSSID)
	pings("192.168.88.1/24")
	l.rubus("wifi", "forget", "Barn")
}

func (l lab) failover() {
	t := l.t
	l.home()
	takes := func(link, network string) {
		t.Helper()
		l.awaitDefault(link, connectivityapi.ValidationValidated)
		require.Contains(t, l.source(), network)
		require.Contains(t, l.sh("grep -m 1 nameserver /etc/resolv.conf"), network)
	}
	// The cable has had a carrier since the boot, and now gets a DHCP server.
	l.sh("sh /lab/dnsmasq eth2 66")
	takes("cable0", "192.168.66.")

	after := l.lastLine()
	l.machine.monitor(t, "set_link cable off")
	takes("wlan0", "192.168.77.")
	l.awaitLine("listening", "network cable0 lost", after)
	l.machine.monitor(t, "set_link cable on")
	takes("cable0", "192.168.66.")

	// It keeps its link and its address, and its router answers nothing.
	l.sh("router ip link set eth2 arp off; router ip neigh flush dev eth2")
	takes("wlan0", "192.168.77.")
	l.awaitNetwork("cable0", func(n connectivityapi.Network) bool { return n.Validation == connectivityapi.ValidationGatewaySilent })
	l.sh("router ip link set eth2 arp on")
	takes("cable0", "192.168.66.")

	l.rubus("network", "validate", "http://far.example:8080/cgi-bin/portal")
	require.Equal(t, "http://portal.example/login", l.awaitDefault("cable0", connectivityapi.ValidationCaptivePortal).Portal)
	l.rubus("network", "validate")
	takes("cable0", "192.168.66.")
}

func (l lab) addressing() {
	t := l.t
	// dnsmasq hears a renewal. Then it has another range, and refuses the next.
	l.machine.monitor(t, "set_link cable off")
	l.until("! ip -4 addr show dev cable0 | grep -q inet")
	l.sh("sh /lab/dnsmasq eth2 66 --dhcp-option=option:T1,18 --dhcp-option=option:T2,100")
	l.machine.monitor(t, "set_link cable on")
	l.until(`grep -o 'DHCP[A-Z]*(' /run/lab/dnsmasq-eth2.log | tr -d '\n' | grep -q 'DHCPACK(DHCPREQUEST(DHCPACK('`)
	l.sh("sh /lab/dnsmasq eth2 66 --dhcp-host=id:*,$(cat /sys/class/net/cable0/address),192.168.66.50")
	l.awaitNetwork("cable0", func(n connectivityapi.Network) bool { return slices.Equal(n.Addresses, []string{"192.168.66.50/24"}) })
	l.sh("grep -q DHCPNAK /run/lab/dnsmasq-eth2.log")

	// Static IPv4, with a name server that is down, and IPv6's by advertisement.
	l.sh("sh /lab/dnsmasq eth2 66 --dhcp-range=fd66::,ra-only --dhcp-option=option6:dns-server,[fd66::1] --host-record=six.example,fd66::1")
	l.rubus("wifi", "off")
	l.rubus("network", "set", "cable0", "--address", "192.168.66.7/24", "--gateway", "192.168.66.1", "--dns", "203.0.113.1")
	n := l.awaitNetwork("cable0", func(n connectivityapi.Network) bool {
		return len(n.Addresses) == 2 && len(n.DNS) == 2 && len(n.Gateways) == 2
	})
	require.Equal(t, "192.168.66.7/24", n.Addresses[0])
	require.True(t, strings.HasPrefix(n.Addresses[1], "fd66::"), n.Addresses)
	require.Equal(t, "nameserver 203.0.113.1\nnameserver fd66::1", l.sh("grep nameserver /etc/resolv.conf"))
	require.Equal(t, "192.168.66.7", l.source())
	l.sh("ip -6 route | grep 'default via fe80::.* dev cable0'; ping -6 -c 1 -W 10 fd66::1")
	l.sh("router ip addr del 203.0.113.1/32 dev lo; router ip route add unreachable 203.0.113.1")
	resolved, _ := l.try("hand resolve six.example")
	l.sh("router ip route del 203.0.113.1; router ip addr add 203.0.113.1/32 dev lo")
	require.Equal(t, "[fd66::1]", resolved)

	l.machine.monitor(t, "set_link cable off")
	l.until("! ip addr show dev cable0 | grep -q 'scope global' && ! grep -q nameserver /etc/resolv.conf")
	l.rubus("wifi", "on")
}

func (l lab) daemonsRestart() {
	t := l.t
	status := l.home()
	joins := l.joins()
	kill := func(name string) {
		before := l.awaitState(name, initapi.StateRunning)
		l.as(root, "kill", fmt.Sprint(before.Pid), "9")
		l.await(name+" is back", func(s overview.Status) bool { return processOf(s, name).Restarts > before.Restarts && booted(s) })
	}
	// The link and its address outlive netd and systemserver.
	l.sh("ping -i 0.2 203.0.113.1 >/run/lab/pings 2>&1 & echo $! >/run/lab/pings.pid")
	kill("netd")
	kill("systemserver")
	require.Equal(t, status.Link, l.awaitData(labSSID).Link)
	require.Equal(t, joins, l.joins())
	l.sh(`kill -0 $(cat /run/lab/pings.pid); sh /lab/stop pings; awk -F '[= ]' '/seq=/ && $6 != n++ {exit 1}' /run/lab/pings`)

	// With no systemserver, a new wifid joins by itself.
	l.rubus("stop", "systemserver")
	l.rubus("restart", "wifid")
	l.until(fmt.Sprintf("test $(grep -c AP-STA-CONNECTED /run/lab/hostapd.log) -gt %d && ping -c 1 -W 1 203.0.113.1", joins))
	joins = l.joins()
	l.rubus("start", "systemserver")
	l.awaitData(labSSID)
	require.Equal(t, joins, l.joins())
}

func (l lab) radio() wifidapi.WatchOut {
	for out, err := range remote.Stream[wifidapi.WatchOut](l.t.Context(), l.Device, "io.rubus.WifiDaemon.Watch", none{}) {
		require.NoError(l.t, err)
		return out
	}
	return wifidapi.WatchOut{}
}

func (l lab) radioReturns() {
	t := l.t
	l.home()
	require.False(t, l.radio().Radio.PSKOffload, "all that has been joined was joined by our own handshake")
	index := l.sh("cat /sys/class/net/wlan0/ifindex")
	l.sh("hand radio remove phy0")
	status := l.awaitWifi("misses its radio", func(s wifiapi.Status) bool { return s.State == wifiapi.StateEnabling })
	require.Equal(t, []string{"the board has no Wi-Fi radio"}, status.Problems)
	l.sh("hand radio add again")
	status = l.awaitData(labSSID)
	require.NotEqual(t, index, l.sh("cat /sys/class/net/"+status.Interface+"/ifindex"))
	require.Contains(t, l.sh("iw dev "+status.Interface+" get power_save"), "off")
}

func (l lab) reboot() {
	t := l.t
	received := func() (n int64) {
		for _, i := range call[netstatsapi.GetOut](l.device, "io.rubus.NetworkStats.Get", none{}).Interfaces {
			if i.Name == "wlan0" {
				n = i.Total.Received
			}
		}
		return n
	}
	l.accessPoint(wpa2("Later")...)
	l.mustJoin(labPassphrase, "Later")
	counted, saved := received(), l.time().NowMicros
	require.Greater(t, counted, int64(1<<20))
	for _, text := range []string{l.rubus("logs"), l.rubus("dump"), l.rubus("wifi", "--json"), l.machine.console()} {
		require.NotContains(t, text, labPassphrase)
	}

	before := l.await("anything", booted)
	l.rubus("reboot")
	l.awaitNextBoot(before)
	clock := l.time()
	require.False(t, clock.Synchronised)
	require.WithinRange(t, time.UnixMicro(clock.NowMicros), time.UnixMicro(saved), time.UnixMicro(saved).Add(time.Hour))
	require.Equal(t, "Europe/Berlin", clock.Zone)
	require.GreaterOrEqual(t, received(), counted)

	l.machine.monitor(t, "set_link cable on")
	l.awaitNetwork("cable0", func(n connectivityapi.Network) bool { return slices.Contains(n.Addresses, "192.168.66.7/24") })
	l.rubus("network", "set", "cable0")
	l.startRouter()
	l.accessPoint(wpa2("Later")...)
	l.awaitData("Later")
}
