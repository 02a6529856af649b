package wificonf

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/textfile"
)

// Keys that tune wpa_supplicant itself, or narrow down what Rubus chooses from
// the access point's offer. None says which network is joined, or with what secret.
var (
	idleGlobals = strings.Fields(`ctrl_interface ctrl_interface_group update_config ap_scan fast_reauth eapol_version
		p2p_disabled pmf sae_pwe sae_groups bgscan autoscan disable_scan_offload passive_scan freq_list device_name device_type config_methods uuid okc`)
	idleKeys = strings.Fields(`id_str proto pairwise group auth_alg ieee80211w scan_freq freq_list bgscan mesh_fwding fixed_freq wpa_ptk_rekey`)
	keys     = strings.Fields(`ssid psk sae_password key_mgmt scan_ssid priority disabled mode frequency`)
	// refusedKeys says why.
	refusedKeys = map[string]string{
		"eap": enterprise, "identity": enterprise, "anonymous_identity": enterprise, "phase1": enterprise, "phase2": enterprise, "ca_cert": enterprise,
		"password": "it belongs to WPA-Enterprise, which Rubus does not do; a home network's password is psk",
		"wep_key0": wep, "wep_tx_keyidx": wep, "bssid": "Rubus picks the best access point of a network by itself",
	}
)

const (
	enterprise = "Rubus does not do WPA-Enterprise"
	wep        = "Rubus does not do WEP"
	curly      = "“”„‘’"
)

// A block is what stands between "network={" and "}".
type block struct {
	line   int
	values map[string]string
	lines  map[string]int
}

// A key that is not a plain word is never shown, since it may be a part of a password.
var assignment = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^([A-Za-z][A-Za-z0-9_-]{0,39})[ \t\x{a0}]*=[ \t\x{a0}]*(.*)$`)
})

func parseSupplicant(file textfile.File) (s Settings, err error) {
	var open *block
	for i, line := range strings.Split(file.Text, "\n") {
		line = withoutComment(line)
		match := assignment().FindStringSubmatch(line)
		switch {
		case line == "":
		case line == "}" && open != nil:
			n, err := open.network(file.Name)
			if err != nil {
				return s, err
			}
			s.Networks, open = append(s.Networks, n), nil
		case line == "}":
			err = errors.New("this } closes no network")
		case match == nil:
			return s, file.SyntaxError(i+1, "the line is not of the form key=value")
		case strings.EqualFold(match[1], "network") && open != nil:
			err = fmt.Errorf("the network on line %d is not closed with }", open.line)
		case strings.EqualFold(match[1], "network"):
			if open = (&block{i + 1, map[string]string{}, map[string]int{}}); match[2] != "{" {
				err = errors.New("network={ stands on a line of its own, and so does each of its keys")
			}
		case open != nil:
			err = open.set(strings.ToLower(match[1]), match[2], i+1)
		default:
			err = s.setGlobal(strings.ToLower(match[1]), match[2])
		}
		if err != nil {
			return s, textfile.Position{File: file.Name, Line: i + 1}.Errorf("%w", err)
		}
	}
	if open != nil {
		return s, textfile.Position{File: file.Name, Line: open.line}.Errorf("the network is not closed with }")
	}
	return s, nil
}

// withoutComment follows wpa_supplicant: text runs from the first quote to the last, and may hold a #.
// A comment after the text may hold quotes too.
func withoutComment(line string) string {
	hash, first := strings.IndexByte(line, '#'), strings.IndexByte(line, '"')
	if first >= 0 && first < hash {
		last := strings.LastIndexByte(line, '"')
		if end := commentAfterText.FindStringIndex(line[first+1:]); end != nil && !strings.Contains(line[first+1:][:end[0]], `"`) && strings.Count(line, `"`)%2 == 0 {
			last = first + 1 + end[0]
		}
		if hash = strings.IndexByte(line[last:], '#'); hash >= 0 {
			hash += last
		}
	}
	if hash >= 0 {
		line = line[:hash]
	}
	return strings.TrimSpace(line)
}

var commentAfterText = regexp.MustCompile(`"[ \t]+#`)

func (s *Settings) setGlobal(key, value string) (err error) {
	switch {
	case key == "country":
		s.Region, err = CheckRegion(strings.Trim(value, `"`))
	case slices.Contains(keys, key):
		err = fmt.Errorf("%s belongs between network={ and }", key)
	case !slices.Contains(idleGlobals, key):
		err = fmt.Errorf("unknown key %q%s", key, textfile.Suggest(key, append([]string{"country", "network"}, idleGlobals...)))
	}
	return err
}

func (b *block) set(key, value string, line int) error {
	switch {
	case refusedKeys[key] != "":
		return fmt.Errorf("the key %q is not supported: %s", key, refusedKeys[key])
	case slices.Contains(idleKeys, key):
		return nil
	case !slices.Contains(keys, key):
		return fmt.Errorf("unknown key %q%s", key, textfile.Suggest(key, keys))
	case b.lines[key] != 0:
		return fmt.Errorf("key %q is already on line %d", key, b.lines[key])
	case strings.Trim(value, curly) != value:
		return fmt.Errorf(`%s has a curly quote, where " is needed`, key)
	}
	b.values[key], b.lines[key] = value, line
	return nil
}

func (b *block) network(file string) (wifiapi.Network, error) {
	var n wifiapi.Network
	var hidden, disabled, mode int64
	err := cmp.Or(b.name(&n), b.secret(&n),
		b.number("priority", &n.Priority, false), b.number("frequency", &n.Frequency, false),
		b.number("scan_ssid", &hidden, true), b.number("disabled", &disabled, true), b.number("mode", &mode, true))
	if n.Hidden, n.Disabled, n.Adhoc = hidden == 1, disabled == 1, mode == 1; !n.Adhoc {
		n.Frequency = 0 // as wpa_supplicant ignores it
	}
	if err == nil {
		n, err = Check(n)
	}
	if err == nil {
		return n, nil
	}
	line := b.lines[fieldOf(err)]
	if fieldOf(err) == "password" {
		line = cmp.Or(b.lines["psk"], b.lines["sae_password"])
	}
	return n, textfile.Position{File: file, Line: cmp.Or(line, b.line)}.Errorf("%w", err)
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
	methods := strings.Fields(strings.ToUpper(strings.Trim(b.values["key_mgmt"], `"`)))
	allows := func(names ...string) bool {
		return b.lines["key_mgmt"] == 0 || slices.ContainsFunc(methods, func(m string) bool { return slices.Contains(names, m) })
	}
	allowsPSK, allowsSAE := allows("WPA-PSK", "WPA-PSK-SHA256"), allows("SAE")
	psk, pskQuoted := unquote(b.values["psk"])
	sae, saeQuoted := unquote(b.values["sae_password"])
	hasPSK, hasSAE := b.lines["psk"] != 0, b.lines["sae_password"] != 0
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
	case slices.Contains(methods, "NONE") && (hasPSK || hasSAE):
		return wrong("key_mgmt", "key_mgmt=NONE is an open network, but there is a password; remove one of them")
	case slices.Contains(methods, "NONE"):
		n.Security = wifiapi.SecurityOpen
	case !allowsPSK && !allowsSAE:
		return wrong("key_mgmt", "key_mgmt must have WPA-PSK, SAE or NONE; %s", enterprise)
	default:
		return wrong("", "the network has no psk; an open one needs key_mgmt=NONE")
	}
	return nil
}
