package nl80211

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/rsn"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

// scanTime is far above a scan of every band beside a busy link.
const scanTime = 30 * time.Second

// The bits of a beacon's capabilities.
const (
	capableAdHoc   = 1 << 1
	capablePrivacy = 1 << 4
)

func (r *radio) Scan(ctx context.Context, scan wifi.Scan) ([]wifi.AccessPoint, error) {
	// Without the flush, the kernel remembers for 30 s what has been switched off.
	flags := unix.NL80211_SCAN_FLAG_FLUSH
	if scan.Rest {
		flags = 0
	}
	// It passes over a channel that the region bars, but refuses one that the radio lacks.
	var frequencies []int
	if len(scan.Frequencies) > 0 {
		frequencies = slices.DeleteFunc(slices.Clone(r.frequencies), func(f int) bool { return slices.Contains(scan.Frequencies, f) == scan.Rest })
		if len(frequencies) == 0 {
			return r.heard()
		}
	}
	for names := range slices.Chunk(append([]string{""}, scan.Hidden...), r.namesPerScan) { // no name calls all
		if err := r.scanOnce(ctx, frequencies, names, flags); errors.Is(err, unix.EINVAL) && scan.Rest { // as when the region bars them all
			return r.Scan(ctx, wifi.Scan{Hidden: scan.Hidden})
		} else if err != nil {
			return nil, fmt.Errorf("scanning: %w", err)
		}
		flags = 0
	}
	return r.heard()
}

func (r *radio) heard() ([]wifi.AccessPoint, error) {
	cells, err := r.cells()
	var found []wifi.AccessPoint
	for _, c := range cells {
		named := func(other cell) bool { return other.SSID != "" && slices.Equal(other.BSSID, c.BSSID) }
		if c.SSID != "" || !slices.ContainsFunc(cells, named) { // a hidden one that has answered is there twice
			found = append(found, c.AccessPoint)
		}
	}
	slices.SortStableFunc(found, func(a, b wifi.AccessPoint) int { return b.Signal - a.Signal })
	return found[:min(len(found), wifi.MaxAccessPoints)], err
}

func (r *radio) scanOnce(ctx context.Context, frequencies []int, names []string, flags int) error {
	ctx, cancel := context.WithTimeoutCause(ctx, scanTime, errors.New("the radio does not finish"))
	defer cancel()
	var ssids, channels []attribute
	for i, name := range names {
		ssids = append(ssids, raw(uint16(i+1), []byte(name)))
	}
	attrs := []attribute{nested(unix.NL80211_ATTR_SCAN_SSIDS, ssids...), u32(unix.NL80211_ATTR_SCAN_FLAGS, flags)}
	for i, frequency := range frequencies {
		channels = append(channels, u32(uint16(i+1), frequency))
	}
	if channels != nil {
		attrs = append(attrs, nested(unix.NL80211_ATTR_SCAN_FREQUENCIES, channels...))
	}
	for {
		if err := r.trigger(ctx, attrs); !errors.Is(err, unix.EBUSY) {
			return err
		}
		if !process.Sleep(ctx, 100*time.Millisecond) { // a scan that was given up is still running
			return context.Cause(ctx)
		}
	}
}

func (r *radio) trigger(ctx context.Context, attrs []attribute) error {
	events, err := r.listen(unix.NL80211_MULTICAST_GROUP_SCAN)
	if err != nil {
		return err
	}
	defer events.Close()
	if err := r.do(unix.NL80211_CMD_TRIGGER_SCAN, attrs...); err != nil {
		return err
	}
	for started := false; ; {
		select {
		case <-ctx.Done():
			_ = r.do(unix.NL80211_CMD_ABORT_SCAN) // not every chip can
			return context.Cause(ctx)
		case batch, open := <-events.C:
			if !open {
				return events.Err()
			}
			for _, event := range batch {
				switch command := event.Header.Command; {
				case parse(event.Data).number(unix.NL80211_ATTR_IFINDEX) != r.iface.Index:
				case !started: // an end before our start is that of the scan before
					started = command == unix.NL80211_CMD_TRIGGER_SCAN
				case command == unix.NL80211_CMD_NEW_SCAN_RESULTS:
					return nil
				case command == unix.NL80211_CMD_SCAN_ABORTED:
					return errors.New("the radio gave up")
				}
			}
		}
	}
}

// A cell is an access point as the kernel remembers it.
type cell struct {
	wifi.AccessPoint
	// offer is its RSN element as it was sent, which the handshake must repeat.
	offer []byte
}

func (r *radio) cells() (cells []cell, err error) {
	replies, err := r.execute(message(unix.NL80211_CMD_GET_SCAN, r.index()), netlink.Dump)
	for _, reply := range replies {
		bss := parse(parse(reply.Data)[unix.NL80211_ATTR_BSS])
		elements, capabilities := bss[unix.NL80211_BSS_INFORMATION_ELEMENTS], bss.number(unix.NL80211_BSS_CAPABILITY)
		name := rsn.Find(elements, rsn.ElementSSID)
		if len(bss[unix.NL80211_BSS_BSSID]) != 6 || name == nil || len(name) > 2+32 {
			continue
		}
		c := cell{offer: rsn.Find(elements, rsn.ElementRSN), AccessPoint: wifi.AccessPoint{
			BSSID: bss[unix.NL80211_BSS_BSSID], Frequency: bss.number(unix.NL80211_BSS_FREQUENCY), Signal: bss.number(unix.NL80211_BSS_SIGNAL_MBM) / 100,
			Security: securityOf(elements, capabilities&capablePrivacy != 0), AdHoc: capabilities&capableAdHoc != 0,
		}}
		if ssid := string(name[2:]); strings.Trim(ssid, "\x00") != "" { // some hide behind zeros
			c.SSID = ssid
		}
		_, unfit := r.choose(c, wifi.Target{Security: wifi.PSK, Passphrase: "any"})
		if c.Supported = c.Security == wifi.Open || unfit == nil; c.AdHoc {
			c.Supported = c.Security == wifi.Open && r.adHoc
		}
		cells = append(cells, c)
	}
	return cells, err
}

func (r *radio) find(ssid string, bssid []byte) (cell, error) {
	cells, err := r.cells()
	if err != nil {
		return cell{}, err
	}
	for _, c := range cells {
		if c.SSID == ssid && slices.Equal(c.BSSID, bssid) {
			return c, nil
		}
	}
	return cell{}, wifi.Failf(wifi.NotFound, "the access point is no longer heard")
}
