package wificonf

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/textfile"
)

const curly = "“”„‘’"

// A block is what stands between "network={" and "}".
type block struct {
	line   int
	values map[string]string
	lines  map[string]int
}

func (b *block) set(key, value string, line int) error {
	switch {
	case key == "country":
		return fmt.Errorf("country belongs before the network on line %d", b.line)
	case !networkKeys.has(key):
		return fmt.Errorf("unknown key %q%s", key, textfile.Suggest(key, networkKeys.whole()))
	case !basicKeys.has(key):
	case b.lines[key] != 0:
		return fmt.Errorf("key %q is already on line %d", key, b.lines[key])
	case strings.Trim(value, curly) != value:
		return fmt.Errorf(`%s has a curly quote, where " is needed`, key)
	}
	b.values[key], b.lines[key] = value, line
	return nil
}

func (b *block) has(keys keyList) bool {
	for key := range b.lines {
		if keys.has(key) {
			return true
		}
	}
	return false
}

// names reports whether key_mgmt has one of the methods.
func (b *block) names(methods keyList) bool {
	return slices.ContainsFunc(words(strings.ToUpper(b.values["key_mgmt"])), methods.has)
}

func (b *block) allows(methods keyList) bool { return !b.has("key_mgmt") || b.names(methods) }

// lineOf returns the line that an error is about.
func (b *block) lineOf(err error) int {
	if fieldOf(err) == "password" {
		return cmp.Or(b.lines["psk"], b.lines["sae_password"], b.lines["password"], b.line)
	}
	return cmp.Or(b.lines[fieldOf(err)], b.line)
}

func (b *block) shownName() string {
	var n wifiapi.Network
	_ = b.name(&n) // then it has none
	return Show(n.SSIDHex)
}

// unjoinable says why Rubus cannot join a network that wpa_supplicant could. For a mistake it says nothing.
func (b *block) unjoinable() string {
	personal := b.has("psk sae_password") && b.allows(pskMethods+" SAE")
	switch mode := b.values["mode"]; {
	case mode == "2" || mode == "3" || mode == "4" || b.values["disabled"] == "2":
		return "it is an access point or a Wi-Fi Direct group of the device's own, which Rubus does not make"
	case mode == "5":
		return "Rubus does not join a mesh"
	case !b.has("ssid") && (b.names("NONE") || b.has("bssid")):
		return "Rubus joins a network only by its name"
	case strings.HasPrefix(b.values["psk"], "ext:") || (b.values["mem_only_psk"] == "1" && !personal):
		return "its password is not in the file"
	case personal && mode == "1":
		return noAdhocSecurity
	case personal:
	case b.has(wepKeys):
		return noWEP
	case b.names(enterpriseMethods) && !b.names("NONE"), !b.has("key_mgmt") && b.has("eap identity"):
		return noEnterprise
	case b.names(otherMethods) && !b.names(pskMethods+" SAE NONE"):
		return fmt.Sprintf("Rubus does not do key_mgmt %.40q", b.values["key_mgmt"])
	}
	return ""
}

func (b *block) network() (wifiapi.Network, error) {
	var n wifiapi.Network
	var hidden, disabled, mode int64
	err := cmp.Or(b.name(&n), b.secret(&n),
		b.number("priority", &n.Priority, false), b.number("frequency", &n.Frequency, false),
		b.number("scan_ssid", &hidden, true), b.number("disabled", &disabled, true), b.number("mode", &mode, true))
	if err != nil {
		return n, err
	}
	if n.Hidden, n.Disabled, n.Adhoc = hidden == 1, disabled == 1, mode == 1; !n.Adhoc {
		n.Frequency = 0 // as wpa_supplicant ignores it
	}
	return Check(n)
}

func (b *block) limits(n wifiapi.Network, frequencies []int64) (*wifiapi.Limits, error) {
	l := wifiapi.Limits{Frequencies: frequencies}
	if n.Adhoc && b.values["fixed_freq"] == "1" {
		l.Frequencies = []int64{n.Frequency}
	}
	// bssid is the last, since it is the narrowest.
	for _, key := range []string{"bssid_blacklist", "bssid_ignore", "bssid_whitelist", "bssid_accept", "bssid"} {
		if value := b.values[key]; value == "" || value == "any" || strings.Contains(value, "/") {
			continue
		}
		switch bssids, err := checkBSSIDs(words(b.values[key])); {
		case err != nil:
			return nil, fieldError{key, err}
		case key == "bssid_blacklist" || key == "bssid_ignore":
			l.Never = bssids
		default:
			l.Only = bssids
		}
	}
	return checkLimits(&l)
}

// departure is that of a key, given the rest of its network.
func (b *block) departure(n wifiapi.Network, key string) string {
	switch value := b.values[key]; {
	case key == "frequency" && !n.Adhoc:
		return "it is for an ad-hoc network; freq_list keeps any other to some channels"
	case key == "sae_password" && n.Security == wifiapi.SecurityPSK && value != b.values["psk"]:
		return "a network has one password, and that is psk"
	case strings.HasPrefix(key, "bssid") && key != "bssid_hint" && strings.Contains(value, "/"):
		return "Rubus takes whole addresses, with no mask"
	case enterpriseKeys.has(key):
		return noEnterprise
	case wepKeys.has(key):
		return noWEP
	case key == "scan_freq" && b.has("freq_list"), key == "ieee80211w" && n.Security == wifiapi.SecuritySAE:
		return ""
	case n.Security == wifiapi.SecurityOpen && keyList("proto pairwise group").has(key):
		return ""
	}
	return departure(key, b.values[key])
}

func (b *block) number(key string, into *int64, zeroOrOne bool) (err error) {
	text, present := b.values[key]
	if !present {
		return nil
	}
	switch *into, err = strconv.ParseInt(text, 10, 64); {
	case zeroOrOne && (err != nil || *into&^1 != 0):
		return wrong(key, "%s must be 0 or 1", key)
	case err != nil:
		return wrong(key, "%s must be a whole number", key)
	}
	return nil
}

func unquote(value string) (text string, quoted bool) {
	if len(value) < 2 || value[0] != '"' || value[len(value)-1] != '"' {
		return value, false
	}
	return value[1 : len(value)-1], true
}

// name reads "text", P"text with escapes" or hex.
func (b *block) name(n *wifiapi.Network) error {
	value := b.values["ssid"]
	if text, quoted := unquote(value); quoted {
		n.SSIDHex = hex.EncodeToString([]byte(text))
	} else if text, err := strconv.Unquote(strings.TrimPrefix(value, "P")); err == nil && strings.HasPrefix(value, `P"`) {
		n.SSIDHex = hex.EncodeToString([]byte(text))
	} else if _, err := hex.DecodeString(value); err == nil {
		n.SSIDHex = value
	} else {
		return wrong("ssid", `ssid must be a name between two ", or its bytes in hex`)
	}
	return nil
}

func (b *block) secret(n *wifiapi.Network) error {
	allowsPSK, allowsSAE := b.allows(pskMethods), b.allows("SAE")
	psk, pskQuoted := unquote(b.values["psk"])
	sae, saeQuoted := unquote(b.values["sae_password"])
	hasPSK, hasSAE := b.has("psk"), b.has("sae_password")
	switch {
	case hasPSK && !pskQuoted && !rawKey().MatchString(psk):
		return wrong("psk", `psk must be a passphrase between two ", or a raw key of 64 hex digits`)
	case hasPSK && pskQuoted && allowsPSK && rawKey().MatchString(psk):
		return wrong("psk", `a passphrase has 8 to 63 characters; a raw key stands without quotes`)
	case hasSAE && !saeQuoted:
		return wrong("sae_password", `sae_password must stand between two "`)
	case hasPSK && allowsPSK:
		n.Security, n.Password = wifiapi.SecurityPSK, psk
	case hasSAE && allowsSAE:
		n.Security, n.Password = wifiapi.SecuritySAE, sae
	case hasPSK && allowsSAE && !pskQuoted:
		return wrong("psk", "WPA3 takes the passphrase, and not a raw key")
	case hasPSK && allowsSAE:
		n.Security, n.Password = wifiapi.SecuritySAE, psk
	case b.names("NONE") && (hasPSK || hasSAE || b.has("password")):
		return wrong("key_mgmt", "key_mgmt=NONE is an open network, but there is a password; remove one of them")
	case b.names("NONE"):
		n.Security = wifiapi.SecurityOpen
	case !allowsPSK && !allowsSAE:
		return wrong("key_mgmt", "key_mgmt must have WPA-PSK, which is for WPA2 too, SAE or NONE")
	case b.has("password"):
		return wrong("password", `the key "password" is for WPA-Enterprise; a home network's password is psk`)
	default:
		return wrong("", "the network has no psk; an open one needs key_mgmt=NONE")
	}
	return nil
}
