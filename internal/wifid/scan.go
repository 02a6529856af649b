package wifid

import (
	"context"
	"encoding/hex"

	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/wificonf"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const maxFrequencies = 256

// Scan implements [wifidapi.Server].
func (d *Daemon) Scan(ctx context.Context, in wifidapi.ScanIn) (out wifidapi.ScanOut, err error) {
	if len(in.Frequencies) > maxFrequencies {
		return out, ipc.LimitExceeded{Limit: "frequencies in one scan", Maximum: maxFrequencies}
	}
	scan := wifi.Scan{Rest: in.Rest}
	for _, frequency := range in.Frequencies {
		scan.Frequencies = append(scan.Frequencies, int(frequency))
	}
	for _, name := range d.settings.Get().Hidden {
		scan.Hidden = append(scan.Hidden, wificonf.SSID(name))
	}
	s, err := d.radio(true)
	if err != nil {
		return out, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.present, cancel)()
	select {
	case d.air <- struct{}{}:
		defer func() { <-d.air }()
	case <-ctx.Done():
		return out, failed(ctx.Err())
	}
	found, err := s.Scan(ctx, scan)
	if ctx.Err() == nil && (err == nil || !d.connected()) { // a link that works counts for more
		d.health.noteCommand(err)
	}
	if err != nil {
		return out, failed(err)
	}
	for _, ap := range found {
		out.AccessPoints = append(out.AccessPoints, wifidapi.AccessPoint{
			SSID: plaintext.UTF8(ap.SSID), SSIDHex: hex.EncodeToString([]byte(ap.SSID)), BSSID: ap.BSSID.String(), Frequency: int64(ap.Frequency),
			Signal: int64(ap.Signal), Security: string(ap.Security), Supported: ap.Supported, Adhoc: ap.AdHoc,
		})
	}
	if scan.Frequencies == nil || scan.Rest {
		d.change(func() {
			d.scan = &wifidapi.WatchScansOut{TimeMicros: bootclock.Micros(), AccessPoints: out.AccessPoints}
		})
	}
	return out, nil
}

// WatchScans implements [wifidapi.Server].
func (d *Daemon) WatchScans(ctx context.Context, send func(wifidapi.WatchScansOut) error) error {
	return change.Stream(ctx, &d.changed, func() *wifidapi.WatchScansOut {
		d.mu.Lock()
		defer d.mu.Unlock()
		return d.scan
	}, func(latest *wifidapi.WatchScansOut) error {
		if latest == nil {
			return nil
		}
		return send(*latest)
	})
}
