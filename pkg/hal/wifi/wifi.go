// Package wifi says what a Wi-Fi radio does. Package nl80211 drives real ones.
package wifi

import (
	"context"
	"fmt"
	"net"
	"time"
)

// Driver finds radios.
type Driver interface {
	// Watch calls changed at once, and whenever a radio may have come or gone, until ctx ends.
	Watch(ctx context.Context, changed func()) error
	// Radios lists those that are present.
	Radios() ([]Info, error)
	// Open takes a radio over.
	Open(Info) (Radio, error)
	// Absence explains to a person why there is no radio.
	Absence() string
}

// Info names a radio's network interface.
type Info struct {
	// Index is another when a radio returns after its firmware has crashed.
	Index int
	Name  string
	MAC   net.HardwareAddr
}

// Radio is one radio. It has one link at a time, and can scan beside that once it is [Connected].
type Radio interface {
	// Configure applies the settings. A radio that is off sends nothing.
	Configure(context.Context, Settings) error
	// Scan returns the access points that are heard now, strongest first.
	Scan(context.Context, Scan) ([]AccessPoint, error)
	// Join connects, and stays connected until ctx ends or the link does. It calls
	// progress at each stage and after a move to another access point. Unless ctx
	// has ended, it returns a [*Failure].
	Join(ctx context.Context, target Target, progress func(Link)) error
	// Signal measures the link.
	Signal() (Signal, error)
	// Offloads reports which handshakes the chip does by itself.
	Offloads() Offloads
}

// Offloads lists handshakes. With PSK, [Target.Handshake] has a choice; without SAE there is no WPA3.
type Offloads struct{ PSK, SAE bool }

// Handshake says who runs the handshake of WPA2.
type Handshake string

// The two ways. Each is known to fail with some firmware, or with some access points.
const (
	OnHost Handshake = "host"
	OnChip Handshake = "chip"
)

// Describer is a [Radio] that knows what runs it.
type Describer interface {
	Describe() Software
}

// Software is what runs a radio. What is not known is empty.
type Software struct {
	Driver, Version, Firmware string
}

// Settings is how a radio is run.
type Settings struct {
	On bool
	// Region is a country of ISO 3166, or empty for what is allowed everywhere.
	Region    string
	PowerSave bool
}

// MaxAccessPoints is how many access points a scan returns.
const MaxAccessPoints = 256

// Scan says what to look for.
type Scan struct {
	// Frequencies limits the scan, in MHz.
	Frequencies []int
	// Rest completes a scan of those frequencies with one of all the others, and returns what both have heard.
	Rest bool
	// Hidden has the names of networks that answer only when called.
	Hidden []string
}

// Security is how a network is protected.
type Security string

// The kinds of security. Only the first four can be joined.
const (
	Open Security = "open"
	// PSK is WPA2 with a password, and SAE is WPA3.
	PSK        Security = "psk"
	SAE        Security = "sae"
	PSKOrSAE   Security = "psk_sae"
	WEP        Security = "wep"
	WPA        Security = "wpa"
	Enterprise Security = "enterprise"
	Other      Security = "other"
)

// AccessPoint is an access point, or a cell of an ad-hoc network.
type AccessPoint struct {
	// SSID holds up to 32 bytes of any value. It is empty if the network is hidden.
	SSID  string
	BSSID net.HardwareAddr
	// Frequency is in MHz, and Signal in dBm.
	Frequency, Signal int
	Security          Security
	// Supported is set if this radio can do the security and its ciphers.
	Supported bool
	AdHoc     bool
}

// Target is a network to join.
type Target struct {
	SSID string
	// BSSID is an access point from the latest scan. An ad-hoc network needs none.
	BSSID     net.HardwareAddr
	Frequency int
	// Security is the least that is accepted: Open, PSK or SAE. A network with a
	// password is never joined without.
	Security Security
	// Passphrase is the password. Key, if set, is the 32 bytes that WPA2 makes of it.
	Passphrase string
	Key        []byte
	// AdHoc joins the ad-hoc network of that name, or creates it on Frequency.
	AdHoc bool
	// Handshake is a wish, which counts if the radio offloads PSK. The default is then the chip.
	Handshake Handshake
	// PlainPSK passes over PSK-SHA256 where plain PSK is offered too.
	PlainPSK bool
	// Patience, if set, is the most that the way from [Associating] to [Connected] may take.
	Patience time.Duration
}

// Stage is how far a link has come.
type Stage string

// The stages.
const (
	Associating    Stage = "associating"
	Authenticating Stage = "authenticating"
	// Connected means that the link carries data. Only then is its interface operational.
	Connected Stage = "connected"
)

// Link is the state of a link.
type Link struct {
	Stage     Stage
	BSSID     net.HardwareAddr
	Frequency int
}

// Signal is a measurement of a link. What the radio does not measure is zero.
type Signal struct {
	// Strength and Noise are in dBm.
	Strength, Noise int
	// Rate is the rate of sending, in bits a second.
	Rate int
}

// Reason is why a link has ended, or never came about.
type Reason string

// The reasons.
const (
	NotFound            Reason = "not_found"
	WrongPassword       Reason = "wrong_password"
	SecurityUnsupported Reason = "security_unsupported"
	Rejected            Reason = "rejected"
	// Lost is the end of a link that was connected.
	Lost Reason = "lost"
	// RadioFailed is an error of the driver or the chip.
	RadioFailed Reason = "radio_failed"
)

// Failure is the end of a link.
type Failure struct {
	Reason Reason
	// Detail says more, for people.
	Detail string
	// RightKey is set if the handshake has failed although the access point has shown that it has the same key.
	RightKey bool
}

// Failf returns a [*Failure].
func Failf(reason Reason, format string, args ...any) error {
	return &Failure{Reason: reason, Detail: fmt.Sprintf(format, args...)}
}

func (f *Failure) Error() string { return string(f.Reason) + ": " + f.Detail }
