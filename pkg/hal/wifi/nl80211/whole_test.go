package nl80211

import (
	"context"
	"fmt"
	"io"
	"iter"
	"log"
	"os"
	"slices"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/internal/wifid"
	"github.com/rubus-os/rubus/pkg/hal/network/networksim"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
	service "github.com/rubus-os/rubus/pkg/services/wifi"
)

// The key of the network IEEE, raw since hashing takes long under the race detector, and another.
const (
	rightKey = "f42c6fc52df0ebef9ebb4b90b38a5f902e83fe1b135a70e23aed762e9710a12e"
	wrongKey = "0000000000000000000000000000000000000000000000000000000000000001"
)

// A device is the Wi-Fi service, wifid, netd and this driver, above a [pi] and on fake time.
type device struct {
	*testing.T
	*pi
	api     wifiapi.Server
	netd    nettest.Netd
	wifid   nettest.Wifid
	service *servicetest.Running
	home    string
}

// unwatched is the driver without the one socket that it opens for itself.
type unwatched struct{ *Driver }

func (unwatched) Watch(ctx context.Context, _ func()) error {
	<-ctx.Done()
	return nil
}

type noGateways struct{}

func (noGateways) Watch(ctx context.Context) iter.Seq2[connectivityapi.WatchOut, error] {
	return func(func(connectivityapi.WatchOut, error) bool) { <-ctx.Done() }
}

func onPi(t *testing.T, name string, test func(d *device)) {
	log.SetOutput(io.Discard)
	defer log.SetOutput(os.Stderr)
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			stack := new(networksim.Stack)
			stack.Add("wlan0", true)
			carrier := func(up, passes bool) {
				var router *networksim.Router
				if up {
					router = nettest.Router(7)
					router.Off = !passes
				}
				stack.Connect("wlan0", router)
			}
			kernel := &pi{
				fake: fake{c: newChip(t, withBIP, offloadsPSK, offloadsSAE)}, carrier: carrier, offer: wpa2,
				sockets: map[string]*socket[[]genetlink.Message]{},
			}
			d := &device{T: t, pi: kernel, netd: nettest.StartNetd(t, stack), home: t.TempDir()}
			d.boot()
			test(d)
		})
	})
}

// boot starts wifid and the service, in place of those that run.
func (d *device) boot() {
	if d.service != nil {
		d.service.Stop()
		d.wifid.Stop()
	}
	d.set(func() { d.asked = nil })
	driver := &Driver{root: fstest.MapFS{}, dial: func() (kernel, error) { return d.pi, nil }}
	d.wifid = nettest.StartWifid(d.T, unwatched{driver}, d.home)
	s := service.New(d.wifid, d.netd, noGateways{}, new(nettest.Broadcasts), d.home)
	d.api, d.service = s.(wifiapi.Server), servicetest.Start(d.T, s)
	time.Sleep(10 * time.Second)
}

func (d *device) join(key string) (failed wifiapi.JoinFailed, took time.Duration) {
	began := time.Now()
	network := wifiapi.Network{SSID: "IEEE", Password: key}
	if _, err := d.api.Join(d.Context(), wifiapi.JoinIn{Network: &network}); err != nil {
		require.ErrorAs(d, err, &failed)
	}
	return failed, time.Since(began)
}

func (d *device) status() wifiapi.Status {
	out, err := d.api.GetStatus(d.Context())
	require.NoError(d, err)
	return out.Status
}

func (d *device) requests() (asked []wifi.Handshake) {
	d.set(func() { asked = slices.Clone(d.asked) })
	return asked
}

var faults = map[wifi.Handshake][]fault{
	wifi.OnHost: {silent, refused, noKeys, lostFourth, noData},
	wifi.OnChip: {status16, silent, refused, noData, dropped},
}

// The broken one is always tried first: the host's by default, and the chip's since it has worked before.
func TestARightPasswordJoinsWhenEitherHandshakeIsBroken(t *testing.T) {
	for broken, sound := range map[wifi.Handshake]wifi.Handshake{wifi.OnHost: wifi.OnChip, wifi.OnChip: wifi.OnHost} {
		for _, how := range faults[broken] {
			onPi(t, fmt.Sprintf("%s: %s", broken, how), func(d *device) {
				if broken == wifi.OnChip {
					d.set(func() { d.broken = map[wifi.Handshake]fault{sound: silent} })
					failed, _ := d.join(rightKey)
					require.Zero(d, failed)
					require.NoError(d, d.api.Forget(d.Context(), wifiapi.ForgetIn{ID: d.status().Link.ID}))
				}
				d.set(func() { d.broken, d.asked = map[wifi.Handshake]fault{broken: how}, nil })
				failed, took := d.join(rightKey)
				require.Zero(d, failed)
				require.Less(d, took, time.Minute)
				require.Equal(d, []wifi.Handshake{broken, sound}, d.requests())

				d.boot()
				status := d.status()
				require.Equal(d, wifiapi.ConnectionConnected, status.Connection)
				require.Equal(d, []wifi.Handshake{sound}, d.requests(), "it is remembered")
				require.EqualValues(d, sound, status.Link.Handshake)
				require.EqualValues(d, sound, status.Handshake)
				radio := wifiapi.Radio{
					Driver: "brcmfmac", Version: "7.45.234", Firmware: "01-996384e2", ChipHandshake: true,
				}
				require.Equal(d, &radio, status.Radio)
			})
		}
	}
}

func TestWifidRemembersTheHandshakeToo(t *testing.T) {
	onPi(t, "without the service", func(d *device) {
		d.set(func() { d.broken = map[wifi.Handshake]fault{wifi.OnHost: noData} })
		failed, _ := d.join(rightKey)
		require.Zero(d, failed)
		synctest.Wait()
		d.service.Stop()
		d.wifid.Stop()
		d.set(func() { d.asked = nil })
		nettest.StartWifid(d.T, unwatched{&Driver{root: fstest.MapFS{}, kernel: d.pi}}, d.home)
		time.Sleep(time.Minute)
		require.Equal(d, []wifi.Handshake{wifi.OnChip}, d.requests())
		require.NotEmpty(d, d.netd.Link("wlan0").Addresses)
	})
}

func TestAWrongPasswordIsReportedWithin30Seconds(t *testing.T) {
	for broken, all := range faults {
		for _, how := range append(all, "") {
			for _, askOnce := range []bool{false, true} {
				if askOnce && broken == wifi.OnChip && how == refused { // then nothing points to the password
					continue
				}
				onPi(t, fmt.Sprintf("%s: %s, %v", broken, how, askOnce), func(d *device) {
					d.set(func() { d.broken, d.askOnce = map[wifi.Handshake]fault{broken: how}, askOnce })
					failed, took := d.join(wrongKey)
					require.Equal(d, wifiapi.ReasonWrongPassword, failed.Reason, failed.Detail)
					require.Less(d, took, 27*time.Second, "a scan of both bands takes 3 s more")
					require.Equal(d, []wifi.Handshake{wifi.OnHost, wifi.OnChip, wifi.OnHost, wifi.OnChip}, d.requests())
				})
			}
		}
	}
}

func TestAJoinRidesOutLostFrames(t *testing.T) {
	for _, lost := range [][]fault{
		{turnedAway}, {lostFourth}, {silent, status16}, {lostFourth, turnedAway, turnedAway},
		slices.Repeat([]fault{turnedAway}, 7),
	} {
		onPi(t, fmt.Sprint(lost), func(d *device) {
			d.set(func() { d.passing = lost })
			failed, _ := d.join(rightKey)
			require.Zero(d, failed)
			require.Len(d, d.requests(), len(lost)+1)
		})
	}
}

// In each case the chip says just what it says of a wrong password.
func TestARightPasswordIsNotBlamed(t *testing.T) {
	for onHost, want := range map[fault]wifiapi.Reason{
		turnedAway: wifiapi.ReasonRejected, lostFourth: wifiapi.ReasonRejected, noKeys: wifiapi.ReasonRadioFailed,
	} {
		onPi(t, string(onHost), func(d *device) {
			d.set(func() { d.broken = map[wifi.Handshake]fault{wifi.OnHost: onHost, wifi.OnChip: status16} })
			failed, took := d.join(rightKey)
			require.Equal(d, want, failed.Reason, failed.Detail)
			require.Less(d, took, time.Minute)
		})
	}
	onPi(t, "WPA3", func(d *device) {
		d.set(func() { d.offer = wpa3 })
		failed, _ := d.join("password")
		require.Equal(d, wifiapi.ReasonSecurityUnsupported, failed.Reason)
		require.Contains(d, failed.Detail, "WPA3")
		require.Empty(d, d.requests())
	})
}

func TestHungFirmwareIsReloaded(t *testing.T) {
	onPi(t, "for a day", func(d *device) {
		failed, _ := d.join(rightKey)
		require.Zero(d, failed)
		run, clock := d.TempDir(), bootclock.New()
		guard := func(limit time.Duration) error {
			ctx, cancel := context.WithTimeout(d.Context(), limit)
			defer cancel()
			return d.wifid.Guard(ctx, run, clock, func() bool { return true })
		}
		require.NoError(d, guard(10*time.Minute))
		require.False(d, wifid.TakeReloadWish(run))

		d.set(func() { d.hung = true })
		d.boot()
		require.ErrorIs(d, guard(time.Minute), wifid.ErrReload)
		require.True(d, wifid.TakeReloadWish(run))
		require.False(d, wifid.TakeReloadWish(run))

		// The reloads do not help.
		last := time.Now()
		for _, minutes := range []time.Duration{1, 2, 4, 8, 16, 32, 64, 24*60 - 127} {
			d.boot()
			require.ErrorIs(d, guard(24*time.Hour), wifid.ErrReload)
			require.Equal(d, minutes*time.Minute, time.Since(last))
			require.Contains(d, d.status().Problems[0], "the chip has hung")
			last = time.Now()
		}

		d.set(func() { d.hung = false })
		d.boot()
		require.NoError(d, guard(10*time.Second))
		status := d.status()
		require.True(d, status.Connection == wifiapi.ConnectionConnected && status.Problems == nil, "%+v", status)
		require.EqualValues(d, 8, status.Radio.Reloads)
	})
}

// The guard was in its pause while the joins failed.
func TestAChipThatHasRecoveredIsNotReloaded(t *testing.T) {
	onPi(t, "after failed joins", func(d *device) {
		failed, _ := d.join(rightKey)
		require.Zero(d, failed)
		d.set(func() { d.broken = map[wifi.Handshake]fault{wifi.OnHost: refused, wifi.OnChip: refused} })
		d.boot()
		time.Sleep(time.Minute)
		require.Equal(d, wifiapi.ReasonRadioFailed, d.status().Failure.Reason)
		d.set(func() { d.broken = nil })
		time.Sleep(2 * time.Minute)
		require.Equal(d, wifiapi.ConnectionConnected, d.status().Connection)

		ctx, cancel := context.WithTimeout(d.Context(), time.Minute)
		defer cancel()
		require.NoError(d, d.wifid.Guard(ctx, d.TempDir(), bootclock.New(), func() bool { return true }))
	})
}
