package nl80211

import (
	"context"
	"errors"
	"time"

	library "github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

// adHocTime includes the 8 s or so for which Linux looks for the network before it creates one.
const adHocTime = 30 * time.Second

func (r *radio) joinAdHoc(ctx context.Context, target wifi.Target, progress func(wifi.Link)) (err error) {
	if !r.adHoc || target.Security != wifi.Open {
		return wifi.Failf(wifi.SecurityUnsupported, "an ad-hoc network must be open, and the radio must have that mode")
	}
	defer func() { // going down leaves the network
		_, _ = r.setOperational(r.iface.Index, false)
		_ = errors.Join(r.setMode(library.InterfaceTypeStation), r.setUp(r.iface.Index, true)) // if not, the next scan fails
	}()
	if err := errors.Join(r.setMode(library.InterfaceTypeAdHoc), r.setUp(r.iface.Index, true)); err != nil {
		return err
	}
	events, err := r.listen(unix.NL80211_MULTICAST_GROUP_MLME)
	if err != nil {
		return err
	}
	defer events.Close()
	// No BSSID is fixed, so that two cells which were created apart can merge.
	err = r.do(unix.NL80211_CMD_JOIN_IBSS, raw(unix.NL80211_ATTR_SSID, []byte(target.SSID)),
		u32(unix.NL80211_ATTR_WIPHY_FREQ, target.Frequency), flag(unix.NL80211_ATTR_FREQ_FIXED), flag(unix.NL80211_ATTR_SOCKET_OWNER))
	if errors.Is(err, unix.EINVAL) {
		return wifi.Failf(wifi.Rejected, "the radio or its region allows no ad-hoc network on %d MHz", target.Frequency)
	} else if err != nil {
		return err
	}
	progress(wifi.Link{Stage: wifi.Associating, Frequency: target.Frequency})
	for deadline := time.After(adHocTime); ; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-deadline:
			return errors.New("the radio has neither joined nor created the network")
		case batch, open := <-events.C:
			if !open {
				return events.Err()
			}
			for _, m := range batch {
				event := parse(m.Data)
				if m.Header.Command != unix.NL80211_CMD_JOIN_IBSS || event.number(unix.NL80211_ATTR_IFINDEX) != r.iface.Index {
					continue
				}
				if err := r.operate(ctx); err != nil {
					return err
				}
				deadline = nil
				progress(wifi.Link{Stage: wifi.Connected, BSSID: event[unix.NL80211_ATTR_MAC], Frequency: target.Frequency})
			}
		}
	}
}
