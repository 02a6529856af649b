package nl80211

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mdlayher/netlink"
	library "github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/rsn"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

const worldRegion = "00"

type radio struct {
	kernel
	iface       *library.Interface
	offloads    wifi.Offloads
	ciphers     []rsn.Suite
	adHoc       bool
	frequencies []int
	// controlPort is set if a message of the handshake can be sent unencrypted while there is a key.
	controlPort bool
	// namesPerScan is how many networks one scan can call for.
	namesPerScan int

	// region belongs to Configure, and mode and last to Join.
	region string
	mode   library.InterfaceType
	// last saves the 8,192 hashes of a passphrase when the same network is joined again.
	last struct {
		ssid, passphrase string
		key              []byte
	}
	// frequency is that of the link, for Signal.
	frequency atomic.Int64
}

func openRadio(k kernel, iface *library.Interface) (*radio, error) {
	phys, err := k.PHYs()
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(phys, func(phy *library.PHY) bool { return phy.Index == iface.PHY })
	if i < 0 {
		return nil, errors.New("the radio has gone")
	}
	extra := attributes(phys[i].Extra)
	has := func(feature int) bool {
		bits := extra[unix.NL80211_ATTR_EXT_FEATURES]
		return feature/8 < len(bits) && bits[feature/8]>>(feature%8)&1 != 0
	}
	r := &radio{
		kernel: k, iface: iface, mode: iface.Type, namesPerScan: max(1, extra.number(unix.NL80211_ATTR_MAX_NUM_SCAN_SSIDS)),
		offloads:    wifi.Offloads{PSK: has(unix.NL80211_EXT_FEATURE_4WAY_HANDSHAKE_STA_PSK)},
		controlPort: has(unix.NL80211_EXT_FEATURE_CONTROL_PORT_OVER_NL80211),
		adHoc:       slices.Contains(phys[i].SupportedIftypes, library.InterfaceTypeAdHoc),
	}
	for suites := extra[unix.NL80211_ATTR_CIPHER_SUITES]; len(suites) >= 4; suites = suites[4:] {
		r.ciphers = append(r.ciphers, rsn.Suite(binary.NativeEndian.Uint32(suites)))
	}
	for _, band := range phys[i].BandAttributes {
		for _, channel := range band.FrequencyAttributes {
			if channel.Frequency > 2400 && !slices.Contains(r.frequencies, channel.Frequency) { // those below 1 GHz are no whole MHz
				r.frequencies = append(r.frequencies, channel.Frequency)
			}
		}
	}
	// This ends whatever an earlier owner has left.
	if err := r.setUp(iface.Index, false); err != nil {
		return nil, err
	}
	return r, r.setMode(library.InterfaceTypeStation)
}

func (r *radio) Offloads() wifi.Offloads { return r.offloads }

// Describe implements [wifi.Describer].
func (r *radio) Describe() wifi.Software { return r.software(r.iface.Name) }

func (r *radio) index() attribute { return u32(unix.NL80211_ATTR_IFINDEX, r.iface.Index) }

// do gives this radio a command.
func (r *radio) do(command uint8, attrs ...attribute) error {
	_, err := r.execute(message(command, append(attrs, r.index())...), netlink.Acknowledge)
	return err
}

// setMode leaves the interface down if it changes the mode.
func (r *radio) setMode(mode library.InterfaceType) error {
	if mode == r.mode {
		return nil
	}
	err := errors.Join(r.setUp(r.iface.Index, false), r.do(unix.NL80211_CMD_SET_INTERFACE, u32(unix.NL80211_ATTR_IFTYPE, mode)))
	if err == nil {
		r.mode = mode
	}
	return err
}

func (r *radio) Configure(ctx context.Context, settings wifi.Settings) error {
	if !settings.On {
		return r.setUp(r.iface.Index, false)
	}
	r.setRegion(ctx, cmp.Or(settings.Region, worldRegion))
	if err := r.setUp(r.iface.Index, true); err != nil {
		return fmt.Errorf("switching the radio on: %w", err)
	}
	// Every new interface begins with power save, in which a Pi misses packets.
	state := unix.NL80211_PS_DISABLED
	if settings.PowerSave {
		state = unix.NL80211_PS_ENABLED
	}
	if err := r.do(unix.NL80211_CMD_SET_POWER_SAVE, u32(unix.NL80211_ATTR_PS_STATE, state)); err != nil && !errors.Is(err, unix.EOPNOTSUPP) {
		return fmt.Errorf("setting power save: %w", err)
	}
	return nil
}

// setRegion waits for the kernel, which changes it in the background. Without it most channels still work.
func (r *radio) setRegion(ctx context.Context, region string) {
	if region == r.region {
		return
	}
	r.region = region
	err := r.SetRegulatoryRegion(region, library.RegulatoryHintUser)
	for giveUp := time.Now().Add(2 * time.Second); err == nil && time.Now().Before(giveUp); {
		var domain *library.RegulatoryDomain
		if domain, err = r.GetRegulatoryDomain(); err == nil && (domain.Region == region || !process.Sleep(ctx, 10*time.Millisecond)) {
			return
		}
	}
	slog.Warn("the kernel has not taken the region; is it in the regulatory database?", "region", region, "err", err)
}

func (r *radio) Signal() (signal wifi.Signal, err error) {
	stations, err := r.StationInfo(r.iface)
	if err != nil || len(stations) == 0 { // alone in an ad-hoc network
		return signal, err
	}
	best := slices.MaxFunc(stations, func(a, b *library.StationInfo) int { return a.Signal - b.Signal })
	signal = wifi.Signal{Strength: best.Signal, Rate: best.TransmitBitrate}
	channels, _ := r.SurveyInfo(r.iface) // brcmfmac measures no noise while it is connected
	for _, channel := range channels {
		if channel.Frequency == int(r.frequency.Load()) {
			signal.Noise = channel.Noise
		}
	}
	return signal, nil
}
