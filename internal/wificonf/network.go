// Package wificonf checks Wi-Fi networks, and reads them from gokrazy's
// wifi.json and from wpa_supplicant.conf. No error repeats a password.
package wificonf

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"sync"
	"unicode"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/netconf"
	"github.com/rubus-os/rubus/internal/plaintext"
)

// MaxNetworks is how many networks can be saved.
const MaxNetworks = 64

const (
	maxSSID          = 32
	maxSAEPassword   = 128 // as brcmfmac takes it
	defaultFrequency = 2412
)

// SSID returns a name's bytes, given them in hex.
func SSID(ssidHex string) string {
	name, _ := hex.DecodeString(ssidHex) // Check has seen it
	return string(name)
}

// Show returns a name for people, given its bytes in hex.
func Show(ssidHex string) string { return plaintext.UTF8(SSID(ssidHex)) }

var rawKey = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[0-9A-Fa-f]{64}$`) })

// HasRawKey reports whether a network's password is the key itself.
func HasRawKey(n wifiapi.Network) bool {
	return n.Security == wifiapi.SecurityPSK && rawKey().MatchString(n.Password)
}

// A fieldError says which of a network's settings is wrong, so that a file can name its line.
type fieldError struct {
	field string
	error
}

func wrong(field, format string, args ...any) error {
	return fieldError{field, fmt.Errorf(format, args...)}
}

func fieldOf(err error) string {
	e, _ := errors.AsType[fieldError](err)
	return e.field
}

// Check returns a network with its name in hex alone, and its defaults filled in.
func Check(n wifiapi.Network) (wifiapi.Network, error) {
	name, err := hex.DecodeString(n.SSIDHex)
	if n.SSIDHex == "" {
		name = []byte(n.SSID)
	}
	switch {
	case err != nil:
		return n, wrong("ssid_hex", "ssid_hex must be pairs of hex digits")
	case n.SSID != "" && n.SSID != plaintext.UTF8(string(name)) && n.SSID != string(name):
		return n, wrong("ssid_hex", "ssid and ssid_hex are different names")
	case len(name) == 0:
		return n, wrong("ssid", "the network has no ssid")
	case len(name) > maxSSID:
		return n, wrong("ssid", "an SSID has at most %d bytes, and this one has %d", maxSSID, len(name))
	}
	n.SSID, n.SSIDHex = "", hex.EncodeToString(name)
	if n.Security == "" {
		if n.Security = wifiapi.SecurityPSK; n.Password == "" {
			n.Security = wifiapi.SecurityOpen
		}
	}
	if n.Adhoc {
		n.Frequency, n.Addressing = cmp.Or(n.Frequency, defaultFrequency), cmp.Or(n.Addressing, &wifiapi.Addressing{LinkLocal: true})
	}
	if n.Addressing != nil {
		if _, err := netconf.Parse(netdapi.Addressing(*n.Addressing)); err != nil {
			return n, fieldError{"addressing", err}
		} else if n.Addressing.Unmanaged {
			return n, wrong("addressing", "a Wi-Fi network cannot be unmanaged")
		}
	}
	if n.Limits, err = checkLimits(n.Limits); err != nil {
		return n, fieldError{"limits", err}
	}
	return n, cmp.Or(checkPassword(n), checkMode(n), CheckPriority(n.Priority))
}

// CheckPriority keeps a priority to what every JSON reader can hold.
func CheckPriority(priority int64) error {
	if priority < math.MinInt32 || priority > math.MaxInt32 {
		return wrong("priority", "a priority is from %d to %d", math.MinInt32, math.MaxInt32)
	}
	return nil
}

func checkPassword(n wifiapi.Network) error {
	switch size := len(n.Password); {
	case !n.Security.Known():
		return wrong("security", "security must be open, psk or sae, not %q", n.Security)
	case n.Security == wifiapi.SecurityOpen && size > 0:
		return wrong("password", "an open network has no password")
	case n.Security != wifiapi.SecurityOpen && size == 0:
		return wrong("password", "the network needs a password")
	case strings.ContainsFunc(n.Password, unicode.IsControl):
		return wrong("password", "the passphrase has a control character, such as a tab or a line break")
	case n.Security == wifiapi.SecurityPSK && (size < 8 || size > 63) && !HasRawKey(n):
		return wrong("password", "a passphrase has 8 to 63 characters, and a raw key 64 hex digits")
	case size > maxSAEPassword:
		return wrong("password", "a WPA3 password has at most %d bytes", maxSAEPassword)
	}
	return nil
}

func checkMode(n wifiapi.Network) error {
	f := n.Frequency
	switch {
	case !n.Adhoc && f != 0:
		return wrong("frequency", "only an ad-hoc network has a frequency; limits keep any other to some channels")
	case !n.Adhoc:
	case n.Security != wifiapi.SecurityOpen:
		return wrong("password", "an ad-hoc network is open, and has no password")
	case checkFrequency(f) != nil:
		return fieldError{"frequency", checkFrequency(f)}
	case (f < 2412 || f > 2472 || f%5 != 2) && (f < 5180 || f > 5885 || f%5 != 0):
		return wrong("frequency", "an ad-hoc network cannot be on %d MHz; take one such as 2412 or 5180", f)
	}
	return nil
}
