package wifid

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/wificonf"
)

// fallbackTime is how long the radio waits to be steered, and the time between its own tries.
const fallbackTime = 20 * time.Second

// standIn joins the last network that worked while nobody steers, so that a
// device whose systemserver cannot run still takes an update.
func (d *Daemon) standIn(ctx context.Context) {
	var timer <-chan time.Time
	for announced := false; ; {
		changed := d.changed.Next()
		if steered, idle := d.orphaned(); steered || !idle {
			timer, announced = nil, announced && !steered
		} else if timer == nil {
			timer = time.After(fallbackTime)
		}
		select {
		case <-ctx.Done():
			return
		case <-changed:
		case <-timer:
			timer = nil
			if settings := d.settings.Get(); settings.On && settings.Fallback != nil {
				if !announced {
					slog.Warn("the Wi-Fi service is away, so the last network is joined without it")
				}
				announced = true
				d.joinFallback(ctx, settings)
			}
		}
	}
}

func (d *Daemon) orphaned() (steered, idle bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.steerers > 0, d.session != nil && (d.link == nil || d.link.Stage == wifidapi.StageEnded)
}

// joinFallback reports no error: the next try follows anyway.
func (d *Daemon) joinFallback(ctx context.Context, settings wifidapi.Settings) {
	d.command(func() { _ = d.apply(ctx, settings) })
	target := *settings.Fallback
	heard, _ := d.Scan(ctx, wifidapi.ScanIn{})
	i := slices.IndexFunc(heard.AccessPoints, func(ap wifidapi.AccessPoint) bool {
		if !wificonf.Allows((*wifiapi.Limits)(target.Limits), ap.BSSID, ap.Frequency) {
			return false
		}
		return ap.SSIDHex == target.SSIDHex && ap.Supported && ap.Adhoc == target.Adhoc && (ap.Security == "open") == (target.Security == "open")
	})
	if i >= 0 {
		target.BSSID, target.Frequency = heard.AccessPoints[i].BSSID, heard.AccessPoints[i].Frequency
	}
	d.command(func() {
		if steered, idle := d.orphaned(); !steered && idle && (i >= 0 || target.Adhoc) {
			_ = d.join(wifidapi.JoinIn{Attempt: bootclock.Micros(), Target: target, Patient: true})
		}
	})
}
