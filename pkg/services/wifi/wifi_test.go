package wifi

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/internal/rsn"
	"github.com/rubus-os/rubus/pkg/hal/network/networksim"
	hal "github.com/rubus-os/rubus/pkg/hal/wifi"
	"github.com/rubus-os/rubus/pkg/hal/wifi/wifisim"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

func (r *rig) course(action string) (steps []string) {
	for _, s := range nettest.Take[wifiapi.Status](&r.told, action) {
		step := string(s.Connection)
		if action == system.ActionWifiState {
			step = string(s.State)
		} else if s.Link != nil && s.Link.Addresses != nil {
			step += fmt.Sprint(s.Link.Addresses)
		}
		if len(steps) == 0 || steps[len(steps)-1] != step {
			steps = append(steps, step)
		}
	}
	return steps
}

func TestFromSwitchingOnToTheAddress(t *testing.T) {
	run(t, func(r *rig) {
		require.NoError(r, r.SetEnabled(r.Context(), wifiapi.SetEnabledIn{}))
		r.air.Set(protected("Greenhouse"))
		r.save("Greenhouse", 0)
		require.ErrorIs(r, r.join(wifiapi.Network{SSID: "Open"}), wifiapi.NotNow{Reason: "Wi-Fi is off"})
		require.Equal(r, []string{"enabling", "enabled", "disabling", "disabled"}, r.course(system.ActionWifiState))
		r.boot()
		settings, scans := r.air.State()
		require.True(r, !settings.On && scans == 0, "the choice is kept")
		r.course(system.ActionWifiNetworkState)

		r.noDHCP.Store(true)
		require.NoError(r, r.SetEnabled(r.Context(), wifiapi.SetEnabledIn{Enabled: true}))
		wait(2 * time.Second)
		r.stack.Edit(wifisim.LinkName, func(router *networksim.Router) { router.NoDHCP = false })
		wait(5 * time.Second)
		require.Equal(r, []string{"scanning", "associating", "authenticating", "obtaining_address", "connected[192.168.7.100/24]"}, r.course(system.ActionWifiNetworkState))
		require.Equal(r, &wifiapi.Signal{Strength: -50, Noise: -92, Rate: 72_200_000}, r.current().Signal)

		// A link that is well is left alone.
		scans = r.scans()
		for _, signal := range []int{-52, -60} {
			ap := protected("Greenhouse")
			ap.Signal = signal
			r.air.Set(ap)
			wait(time.Hour)
		}
		require.Equal(r, scans, r.scans())
		require.Len(r, nettest.Take[wifiapi.Status](&r.told, system.ActionWifiSignal), 2)

		listed, err := r.List(r.Context())
		require.NoError(r, err)
		text, err := json.Marshal(listed)
		require.NoError(r, err)
		require.NotContains(r, string(text)+r.running.Dump(), secret)
	})
}

func TestTheRouterIsOff(t *testing.T) {
	for _, off := range []time.Duration{10 * time.Minute, 24 * time.Hour} {
		run(t, func(r *rig) {
			r.air.Set(protected("Greenhouse"))
			r.save("Greenhouse", 0)
			wait(time.Minute)
			r.log.Reset()
			r.air.Set()
			wait(off)
			require.Equal(r, wifiapi.ReasonNotFound, r.current().Failure.Reason)
			require.Less(r, strings.Count(r.log.String(), "\n"), 6, r.log.String())
			require.Less(r, r.scans(), 20+2*int(off/(30*time.Second)))

			moved := protected("Greenhouse")
			moved.Frequency = 2462
			r.air.Set(moved)
			r.within(33*time.Second, "Greenhouse")
			require.Nil(r, r.current().Failure)
		})
	}
}

func TestARouterThatRestartsOften(t *testing.T) {
	run(t, func(r *rig) {
		r.save("Greenhouse", 0)
		for range 20 {
			r.air.Set(protected("Greenhouse"))
			r.within(10*time.Second, "Greenhouse")
			r.air.Set()
			wait(time.Second)
		}
	})
}

func TestThePreferredNetworkAgainLater(t *testing.T) {
	bad := func(edit func(*wifisim.AccessPoint)) wifisim.AccessPoint {
		ap := protected("Preferred")
		edit(&ap)
		return ap
	}
	for reason, ap := range map[wifiapi.Reason]wifisim.AccessPoint{
		wifiapi.ReasonNotFound:            bad(func(ap *wifisim.AccessPoint) { ap.SSID = "Another" }),
		wifiapi.ReasonRejected:            bad(func(ap *wifisim.AccessPoint) { ap.Refuses = true }),
		wifiapi.ReasonWrongPassword:       bad(func(ap *wifisim.AccessPoint) { ap.Password = "another-one" }),
		wifiapi.ReasonSecurityUnsupported: bad(func(ap *wifisim.AccessPoint) { ap.Security = hal.SAE }),
		wifiapi.ReasonNoLease:             protected("Preferred"),
	} {
		run(t, func(r *rig) {
			r.save("Next", 1)
			r.save("Preferred", 5)
			r.noDHCP.Store(reason == wifiapi.ReasonNoLease)
			r.air.Set(ap, protected("Next"))
			r.within(time.Minute, "Next")
			require.Equal(r, reason, r.saved()[0].Failure.Reason)
			if reason != wifiapi.ReasonNoLease {
				wait(6 * time.Hour)
				require.Less(r, r.joins.Load(), int64(15), "the link that works is given up ever more seldom")
			}
			r.air.Set(protected("Preferred"), protected("Next"))
			r.within(62*time.Minute, "Preferred")
		})
	}
}

func TestAccessPointsOfOneNetwork(t *testing.T) {
	run(t, func(r *rig) {
		near, far, broken := protected("House"), protected("House"), protected("House")
		near.Signal, far.Signal, broken.Signal = -55, -65, -30
		far.Frequency, broken.Frequency, broken.Refuses = 5180, 2462, true
		r.air.Set(far, broken, near)
		r.save("House", 0)
		r.within(5*time.Second, "House")
		require.EqualValues(r, 2412, r.current().Link.Frequency)

		near.Signal = -85
		r.air.Set(far, near)
		wait(62 * time.Second)
		require.EqualValues(r, 5180, r.current().Link.Frequency)
	})
}

func TestKindsOfNetwork(t *testing.T) {
	key, err := rsn.MasterKey(secret, "Raw")
	require.NoError(t, err)
	for _, test := range []struct {
		ap      wifisim.AccessPoint
		network wifiapi.Network
		shown   string
	}{
		{wifisim.AccessPoint{SSID: "Shed", Hidden: true}, wifiapi.Network{SSID: "Shed", Hidden: true}, "Shed"},
		{wifisim.AccessPoint{SSID: "Both", Security: hal.PSKOrSAE, Password: secret}, wifiapi.Network{SSID: "Both", Password: secret}, "Both"},
		{protected("Raw"), wifiapi.Network{SSID: "Raw", Password: hex.EncodeToString(key)}, "Raw"},
		{protected("Gewächshaus 🌱"), wifiapi.Network{SSID: "Gewächshaus 🌱", Password: secret}, "Gewächshaus 🌱"},
		{protected("Caf\xe9"), wifiapi.Network{SSIDHex: "436166E9", Password: secret}, `Caf\xe9`},
		{wifisim.AccessPoint{SSID: "Other"}, wifiapi.Network{SSID: "Field", Adhoc: true}, "Field"},
	} {
		run(t, func(r *rig) {
			r.air.Set(test.ap)
			require.NoError(r, r.join(test.network))
			r.boot()
			r.within(5*time.Second, test.shown)
			require.Equal(r, test.network.Adhoc, strings.HasPrefix(r.current().Link.Addresses[0], "169.254."))
		})
	}
}

func TestAnAdHocNetworkIsLeftForARouter(t *testing.T) {
	run(t, func(r *rig) {
		r.save("Home", 0)
		r.add(wifiapi.Network{SSID: "Field", Adhoc: true})
		r.within(10*time.Second, "Field")
		r.air.Set(protected("Home"))
		r.within(62*time.Second, "Home")
	})
}

func TestChannel13NeedsItsRegion(t *testing.T) {
	run(t, func(r *rig) {
		r.air.Set(wifisim.AccessPoint{SSID: "High", Frequency: 2472})
		r.add(wifiapi.Network{SSID: "High"})
		require.Empty(r, r.on())
		require.ErrorContains(r, r.SetRegion(r.Context(), wifiapi.SetRegionIn{Region: "Germany"}), "two letters")
		require.NoError(r, r.SetRegion(r.Context(), wifiapi.SetRegionIn{Region: "de"}))
		r.within(2*time.Second, "High")
	})
}

func TestAnOpenTwinIsNotJoined(t *testing.T) {
	run(t, func(r *rig) {
		r.air.Set(wifisim.AccessPoint{SSID: "Greenhouse"})
		r.save("Greenhouse", 0)
		wait(time.Hour)
		require.Zero(r, r.joins.Load())
		require.Equal(r, "the network is open, but is saved with a password", r.current().Failure.Detail)
	})
}

func TestJoin(t *testing.T) {
	run(t, func(r *rig) {
		r.air.Set(protected("Home"), protected("Guest"))
		home := r.save("Home", 9)
		var failed wifiapi.JoinFailed
		require.ErrorAs(r, r.join(wifiapi.Network{SSID: "Absent"}), &failed)
		require.Equal(r, wifiapi.ReasonNotFound, failed.Reason)
		require.ErrorAs(r, r.join(wifiapi.Network{SSID: "Guest"}), &failed)
		require.Equal(r, "the network needs a password", failed.Detail)
		require.NoError(r, r.join(wifiapi.Network{SSID: "Home", Password: secret, Priority: 8}))
		require.EqualValues(r, 1, r.joins.Load(), "none of that has touched the link")

		require.ErrorAs(r, r.join(wifiapi.Network{SSID: "Home", Password: "a mistyped one"}), &failed)
		require.Equal(r, wifiapi.ReasonWrongPassword, failed.Reason)
		r.within(2*time.Second, "Home")
		require.Equal(r, []string{"Home"}, r.names())

		// The caller came over the old link, and so is cut off.
		gone, cancel := context.WithCancel(r.Context())
		cancel()
		static := &wifiapi.Addressing{Addresses: []string{"192.168.7.9/24"}}
		_, err := r.Join(gone, wifiapi.JoinIn{Network: &wifiapi.Network{SSID: "Guest", Password: secret, Addressing: static}})
		require.ErrorIs(r, err, context.Canceled)
		wait(time.Hour)
		require.Equal(r, "Guest", r.on(), "a choice counts for more than a priority")
		require.Equal(r, static.Addresses, r.current().Link.Addresses)

		require.NoError(r, r.EnableNetwork(r.Context(), wifiapi.EnableNetworkIn{ID: r.current().Link.ID}))
		r.within(2*time.Second, "Home")
		require.Equal(r, []string{"192.168.7.100/24"}, r.current().Link.Addresses)
		require.NoError(r, r.Forget(r.Context(), wifiapi.ForgetIn{ID: home}))
		require.ErrorIs(r, r.Forget(r.Context(), wifiapi.ForgetIn{ID: home}), wifiapi.NoSuchNetwork{ID: home})
		scans := r.scans()
		wait(time.Hour)
		require.True(r, r.on() == "" && r.scans() == scans)
		kept, err := os.ReadFile(filepath.Join(r.daemonsDir, "radio.json"))
		require.NoError(r, err)
		require.NotContains(r, string(kept), secret, "wifid forgets it too")
	})
}

func TestPriorityChange(t *testing.T) {
	run(t, func(r *rig) {
		r.air.Set(protected("A"), protected("B"))
		r.save("A", 2)
		b := r.save("B", 1)
		require.Equal(r, "A", r.on())
		require.NoError(r, r.SetPriority(r.Context(), wifiapi.SetPriorityIn{ID: b, Priority: 3}))
		r.within(2*time.Second, "B")
	})
}

func TestTheFirmwareCrashes(t *testing.T) {
	run(t, func(r *rig) {
		r.air.Set(protected("Greenhouse"))
		require.NoError(r, r.SetRegion(r.Context(), wifiapi.SetRegionIn{Region: "DE"}))
		r.save("Greenhouse", 0)
		r.air.Unplug()
		wait(time.Minute)
		require.Equal(r, wifiapi.StateEnabling, r.current().State)
		for range 2 { // the second time it is back before anybody has looked
			r.air.Plug()
			wait(2 * time.Second)
			require.Equal(r, "Greenhouse", r.on())
			settings, _ := r.air.State()
			require.Equal(r, hal.Settings{On: true, Region: "DE"}, settings)
		}

		// This time it stays, and no longer scans.
		r.air.Hang()
		r.air.Set()
		wait(time.Second)
		r.air.Set(protected("Greenhouse"))
		r.within(time.Minute, "Greenhouse")
		require.Empty(r, r.current().Problems)
	})
}

func TestALinkThatCarriesNothingIsMadeAnew(t *testing.T) {
	run(t, func(r *rig) {
		r.air.Set(protected("Greenhouse"))
		r.save("Greenhouse", 0)
		r.stack.Edit(wifisim.LinkName, func(router *networksim.Router) { router.Off = true })
		wait(4 * time.Minute)
		require.True(r, r.on() == "Greenhouse" && r.joins.Load() == 2)
	})
}

func TestWithoutTheService(t *testing.T) {
	run(t, func(r *rig) {
		hidden := protected("Greenhouse")
		hidden.Hidden = true
		r.air.Set(hidden)
		r.add(wifiapi.Network{SSID: "Greenhouse", Password: secret, Hidden: true})
		r.running.Stop()
		wait(time.Hour)
		r.start()
		require.True(r, r.on() == "Greenhouse" && r.joins.Load() == 1, "the link is adopted")

		// A boot in which systemserver cannot run, and the router comes late.
		r.running.Stop()
		r.wifid.Stop()
		r.air.Plug()
		r.air.Set()
		r.wifid = nettest.StartWifid(r.T, r.air, r.daemonsDir)
		wait(time.Hour)
		r.air.Set(hidden)
		wait(22 * time.Second)
		require.NotEmpty(r, r.netd.Link(wifisim.LinkName).Addresses)
		r.start()
		require.True(r, r.on() == "Greenhouse" && r.joins.Load() == 2)
	})
}

func TestSettingsFiles(t *testing.T) {
	run(t, func(r *rig) {
		file := func(path string, ssids ...string) wifidapi.File {
			text := "country=GB\n"
			for _, ssid := range ssids {
				text += fmt.Sprintf("network={\nssid=%q\npsk=%q\n}\n", ssid, secret)
			}
			return wifidapi.File{Path: path, Text: text}
		}
		r.air.Set(protected("A"))
		flashed := file("/etc/wifi.json", "A", "B")
		r.boot(wifidapi.File{Path: "/perm/wifi.json", Text: `{"ssid": "C", "psk": "short"}`}, flashed)
		require.Equal(r, "A", r.on())
		require.Equal(r, "GB", r.current().Region)
		require.Equal(r, []string{"/perm/wifi.json:1: a passphrase has 8 to 63 characters, and a raw key 64 hex digits"}, r.current().Problems)

		require.NoError(r, r.Forget(r.Context(), wifiapi.ForgetIn{ID: r.saved()[1].ID}))
		r.save("Own", 0)
		r.boot(flashed)
		require.Equal(r, []string{"A", "Own"}, r.names(), "what is forgotten stays so")
		r.boot()
		require.Equal(r, "A", r.on(), "an update without the file strands nothing")
		r.boot(file("/etc/wifi.json", "D"))
		require.Equal(r, []string{"Own", "D"}, r.names())
		r.boot(flashed)
		require.Equal(r, "A", r.on(), "nor does a rollback")
		r.boot(file("/perm/wifi.json", "E"), file("/etc/wifi.json", "F"))
		require.Equal(r, []string{"Own", "A", "B", "E"}, r.names())
	})
}

func TestStorage(t *testing.T) {
	const format1 = `{"version": 1, "data": {"region": "DE", "power_save": true, "last_id": 4, "last": 4, "frequency": 2412, "imported": {"/etc/wifi.json": "00"},
		"networks": [{"id": 4, "file": "/etc/wifi.json", "network": {"ssid_hex": "41", "password": "tomato-basil-9", "security": "psk", "hidden": true, "priority": 3}}]}}`
	flashed := wifidapi.File{Path: "/etc/wifi.json", Text: `{"ssid": "A", "psk": "` + secret + `"}`}
	run(t, func(r *rig) {
		r.air.Set(protected("A"))
		path := filepath.Join(r.dir, "wifi.json")
		put := func(text string, files ...wifidapi.File) {
			require.NoError(r, os.WriteFile(path, []byte(text), 0o600))
			r.boot(files...)
			require.Equal(r, "A", r.on())
		}
		put(format1)
		require.Equal(r, []wifiapi.Saved{{ID: 4, SSID: "A", SSIDHex: "41", Security: "psk", Hidden: true, Priority: 3, Enabled: true, File: "/etc/wifi.json"}}, r.saved())
		require.True(r, r.current().PowerSave)

		put(format1[:50], flashed)
		require.FileExists(r, path+".damaged")
		require.Contains(r, r.current().Problems[0], "damaged")

		// A later release's file is left alone, and the flashed network still works. So it does without /perm.
		later := strings.Replace(format1, `"version": 1`, `"version": 2`, 1)
		put(later, flashed)
		require.ErrorAs(r, r.SetRegion(r.Context(), wifiapi.SetRegionIn{Region: "FR"}), new(wifiapi.StorageFailed))
		kept, err := os.ReadFile(path)
		require.NoError(r, err)
		require.Equal(r, later, string(kept))
		r.dir = filepath.Join(r.dir, "missing")
		r.boot(flashed)
		require.Equal(r, "A", r.on())
	})
}

func TestLimitOfSavedNetworks(t *testing.T) {
	run(t, func(r *rig) {
		for i := range 64 {
			r.add(wifiapi.Network{SSID: fmt.Sprint(i), Disabled: true})
		}
		_, err := r.Add(r.Context(), wifiapi.AddIn{Network: wifiapi.Network{SSID: "more"}})
		require.ErrorAs(r, err, new(ipc.LimitExceeded))
		require.ErrorAs(r, r.join(wifiapi.Network{SSID: "more"}), new(ipc.LimitExceeded))
		r.save("0", 0)
		require.Len(r, r.saved(), 64)
	})
}

func TestTrafficPoller(t *testing.T) {
	run(t, func(r *rig) {
		r.air.Set(protected("A"))
		r.save("A", 0)
		wait(18 * time.Second) // between two solicitations of routers
		var pushed []wifiapi.Traffic
		stop := nettest.Run(r.T, func(ctx context.Context) error {
			r.pollTraffic(ctx, func(traffic wifiapi.Traffic) { pushed = append(pushed, traffic) })
			return nil
		})
		wait(1500 * time.Millisecond)
		_, err := r.netd.AskGateway(r.Context(), netdapi.AskGatewayIn{Link: wifisim.LinkName})
		require.NoError(r, err)
		wait(3 * time.Second)
		stop()
		require.Equal(r, []wifiapi.Traffic{{Received: 42, Sent: 42, ReceivedPackets: 1, SentPackets: 1}, {}}, pushed)
	})
}
