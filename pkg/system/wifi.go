package system

import (
	"context"
	"errors"
	"iter"
	"time"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifiscanapi"
	"github.com/rubus-os/rubus/pkg/channel"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// FeatureWifi is the feature of a board that has a Wi-Fi radio.
const FeatureWifi = "wifi"

// Broadcasts about Wi-Fi. Receiving them needs the permission "network-state".
// The extras of the first three are a [wifiapi.Status].
const (
	// ActionWifiState is sticky, and follows each change of its State.
	ActionWifiState = "io.rubus.WifiState"
	// ActionWifiNetworkState is sticky, and follows each change of its Connection or its Link, which has the addresses.
	ActionWifiNetworkState = "io.rubus.WifiNetworkState"
	// ActionWifiSignal follows a change of 5 dB.
	ActionWifiSignal = "io.rubus.WifiSignal"
	// ActionWifiScanResults says that [WifiManager.Scan] has a fresh result.
	ActionWifiScanResults = "io.rubus.WifiScanResults"
)

// ErrNoWifi means that the device has no Wi-Fi radio.
var ErrNoWifi = errors.New("the device has no Wi-Fi")

// WifiManager tells of Wi-Fi, with the permission "network-state", and changes it, with "manage-wifi".
// The rest of io.rubus.Wifi is reached through [wifiapi.NewClient].
type WifiManager struct {
	system   *System
	service  wifiapi.Client
	scanning wifiscanapi.Client
}

// Wifi returns the Wi-Fi manager.
func (s *System) Wifi() WifiManager {
	return WifiManager{s, wifiapi.NewClient(s.Service(wifiapi.Name)), wifiscanapi.NewClient(s.Service(wifiscanapi.Name))}
}

// withRadio makes a call, unless there is no service that could answer it.
func withRadio[Out any](ctx context.Context, m WifiManager, call func(context.Context) (Out, error)) (out Out, err error) {
	if present, err := m.system.HasFeature(ctx, FeatureWifi); err != nil {
		return out, err
	} else if !present {
		return out, ErrNoWifi
	}
	return call(ctx)
}

func (m WifiManager) do(ctx context.Context, call func(context.Context) error) error {
	_, err := withRadio(ctx, m, func(ctx context.Context) (struct{}, error) { return struct{}{}, call(ctx) })
	return err
}

// Status returns the state of Wi-Fi.
func (m WifiManager) Status(ctx context.Context) (wifiapi.Status, error) {
	out, err := withRadio(ctx, m, m.service.GetStatus)
	return out.Status, err
}

// Watch yields the state, at once and after every change. It waits until there is a radio.
func (m WifiManager) Watch(ctx context.Context) iter.Seq2[wifiapi.Status, error] {
	return follow(ctx,
		func() iter.Seq2[wifiapi.WatchOut, error] { return m.service.Watch(ctx) },
		func(out wifiapi.WatchOut) wifiapi.Status { return out.Status })
}

// SetEnabled switches Wi-Fi on or off. The choice is kept.
func (m WifiManager) SetEnabled(ctx context.Context, enabled bool) error {
	return m.do(ctx, func(ctx context.Context) error {
		return m.service.SetEnabled(ctx, wifiapi.SetEnabledIn{Enabled: enabled})
	})
}

// Networks returns the saved networks, without their passwords.
func (m WifiManager) Networks(ctx context.Context) ([]wifiapi.Saved, error) {
	out, err := withRadio(ctx, m, m.service.List)
	return out.Networks, err
}

// Add saves a network, which need not be in reach, and returns its id.
func (m WifiManager) Add(ctx context.Context, network wifiapi.Network) (id int64, err error) {
	out, err := withRadio(ctx, m, func(ctx context.Context) (wifiapi.AddOut, error) {
		return m.service.Add(ctx, wifiapi.AddIn{Network: network})
	})
	return out.ID, err
}

// Join joins a network now, and saves it once it has an address. A [wifiapi.JoinFailed] says why it did not work.
func (m WifiManager) Join(ctx context.Context, network wifiapi.Network) (wifiapi.Link, error) {
	out, err := withRadio(ctx, m, func(ctx context.Context) (wifiapi.JoinOut, error) {
		return m.service.Join(ctx, wifiapi.JoinIn{Network: &network})
	})
	return out.Link, err
}

// Forget forgets a saved network.
func (m WifiManager) Forget(ctx context.Context, id int64) error {
	return m.do(ctx, func(ctx context.Context) error { return m.service.Forget(ctx, wifiapi.ForgetIn{ID: id}) })
}

// Scan returns the access points in reach, strongest first.
func (m WifiManager) Scan(ctx context.Context) ([]wifiscanapi.AccessPoint, error) {
	out, err := withRadio(ctx, m, m.scanning.Scan)
	return out.Result.AccessPoints, err
}

// Scans yields the access points in reach once in each period, which is 5 s or more.
func (m WifiManager) Scans(ctx context.Context, period time.Duration) iter.Seq2[[]wifiscanapi.AccessPoint, error] {
	return follow(ctx,
		func() iter.Seq2[wifiscanapi.WatchOut, error] {
			return m.scanning.Watch(ctx, wifiscanapi.WatchIn{PeriodMicros: period.Microseconds()})
		},
		func(out wifiscanapi.WatchOut) []wifiscanapi.AccessPoint { return out.Result.AccessPoints })
}

// Traffic yields what the radio has carried, each second in which there is some and once when it stops.
func (m WifiManager) Traffic(ctx context.Context) iter.Seq2[wifiapi.Traffic, error] {
	return ipc.Resubscribe(ctx, func() iter.Seq2[wifiapi.Traffic, error] {
		return func(yield func(wifiapi.Traffic, error) bool) {
			conn, err := wifiapi.TrafficChannel.Connect(ctx, m.system.Service(wifiapi.TrafficChannel.Name))
			if err != nil {
				yield(wifiapi.Traffic{}, err)
				return
			}
			defer conn.Close()
			for pushed := range conn.Events() {
				if !yield(pushed.Event, nil) {
					return
				}
			}
			yield(wifiapi.Traffic{}, errors.Join(channel.ErrDisconnected, ipc.ErrInterrupted))
		}
	})
}
