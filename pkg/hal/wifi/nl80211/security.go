package nl80211

import (
	"slices"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/rsn"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
)

// firstWPA selects the vendor element of the WPA that came before WPA2.
const firstWPA rsn.Suite = 0x0050f201

func securityOf(elements []byte, privacy bool) wifi.Security {
	element := rsn.Find(elements, rsn.ElementRSN)
	if element == nil {
		if _, found := rsn.FindVendor(elements, firstWPA); found {
			return wifi.WPA
		} else if privacy {
			return wifi.WEP
		}
		return wifi.Open
	}
	offer, _ := rsn.ParseElement(element) // a malformed one offers nothing
	psk, sae := first(offer.KeyManagement, rsn.PSK, rsn.PSKSHA256) != 0, slices.Contains(offer.KeyManagement, rsn.SAE)
	switch {
	case psk && sae:
		return wifi.PSKOrSAE
	case psk:
		return wifi.PSK
	case sae:
		return wifi.SAE
	case first(offer.KeyManagement, rsn.EAP, rsn.EAPSHA256) != 0:
		return wifi.Enterprise
	}
	return wifi.Other
}

// first returns the first of the wanted suites that is offered, or zero.
func first(offered []rsn.Suite, wanted ...rsn.Suite) rsn.Suite {
	for _, suite := range wanted {
		if slices.Contains(offered, suite) {
			return suite
		}
	}
	return 0
}

// choose picks from what a protected network offers. That is never WPA3: the Pi's
// brcmfmac announces SAE, and then does not pass the password on to its firmware.
func (r *radio) choose(c cell, target wifi.Target) (rsn.Element, error) {
	unsupported := func(why string) (rsn.Element, error) {
		return rsn.Element{}, wifi.Failf(wifi.SecurityUnsupported, "%s", why)
	}
	offer, _ := rsn.ParseElement(c.offer) // a missing or malformed one offers nothing
	canProtect := offer.Capabilities&rsn.ProtectionCapable != 0 && offer.Management == rsn.BIP &&
		slices.Contains(r.ciphers, rsn.BIP)
	mustProtect := offer.Capabilities&rsn.ProtectionRequired != 0
	management := first(offer.KeyManagement, rsn.PSK, rsn.PSKSHA256)
	if canProtect && !target.PlainPSK {
		management = first(offer.KeyManagement, rsn.PSKSHA256, rsn.PSK)
	}
	chosen := rsn.Element{Group: offer.Group, Pairwise: []rsn.Suite{rsn.CCMP}, KeyManagement: []rsn.Suite{management}, Management: rsn.BIP}
	switch {
	case c.Security == wifi.SAE:
		return unsupported("the network needs WPA3, which Rubus cannot join")
	case target.Security == wifi.SAE:
		return unsupported("the network is saved as WPA3 only, which Rubus cannot join")
	case management == 0:
		return unsupported("the network's security is " + string(c.Security) + ", not " + string(target.Security))
	case !slices.Contains(offer.Pairwise, rsn.CCMP) || first(r.ciphers, offer.Group) == 0 || (offer.Group != rsn.CCMP && offer.Group != rsn.TKIP):
		return unsupported("the network does not offer the cipher CCMP (AES)")
	case mustProtect && !canProtect:
		return unsupported("the network needs a protection of management frames that this radio lacks")
	case mustProtect:
		chosen.Capabilities = rsn.ProtectionCapable | rsn.ProtectionRequired
	case canProtect:
		chosen.Capabilities = rsn.ProtectionCapable
	}
	return chosen, nil
}

// A plan is how a network is joined.
type plan struct {
	// handshake is empty for an open network.
	handshake wifi.Handshake
	attrs     []attribute
	// chosen is our RSN element.
	chosen, masterKey []byte
}

// plan returns the security of NL80211_CMD_CONNECT. docs/wifi.md has what brcmfmac makes of each attribute.
func (r *radio) plan(c cell, target wifi.Target) (p plan, err error) {
	if target.Security == wifi.Open {
		if c.Security == wifi.SAE {
			_, err := r.choose(c, target) // no password would help
			return p, err
		} else if c.Security != wifi.Open {
			return p, wifi.Failf(wifi.WrongPassword, "the network needs a password")
		}
		return plan{attrs: []attribute{u32(unix.NL80211_ATTR_AUTH_TYPE, unix.NL80211_AUTHTYPE_OPEN_SYSTEM)}}, nil
	}
	chosen, err := r.choose(c, target)
	if err != nil {
		return p, err
	}
	p = plan{handshake: wifi.OnChip, chosen: chosen.Encode()}
	p.attrs = []attribute{
		flag(unix.NL80211_ATTR_PRIVACY), raw(unix.NL80211_ATTR_IE, p.chosen), u32(unix.NL80211_ATTR_AKM_SUITES, chosen.KeyManagement[0]),
		u32(unix.NL80211_ATTR_CIPHER_SUITES_PAIRWISE, rsn.CCMP), u32(unix.NL80211_ATTR_CIPHER_SUITE_GROUP, chosen.Group),
	}
	if chosen.Capabilities&rsn.ProtectionCapable != 0 {
		p.attrs = append(p.attrs, u32(unix.NL80211_ATTR_USE_MFP, unix.NL80211_MFP_REQUIRED))
	}
	if p.masterKey, err = r.masterKey(target); err != nil {
		return p, err
	}
	p.attrs = append(p.attrs, u32(unix.NL80211_ATTR_WPA_VERSIONS, unix.NL80211_WPA_VERSION_2), u32(unix.NL80211_ATTR_AUTH_TYPE, unix.NL80211_AUTHTYPE_OPEN_SYSTEM))
	if r.offloads.PSK && target.Handshake != wifi.OnHost {
		p.attrs = append(p.attrs, raw(unix.NL80211_ATTR_PMK, p.masterKey))
	} else { // nothing but the handshake passes until we open the port
		p.handshake, p.attrs = wifi.OnHost, append(p.attrs, flag(unix.NL80211_ATTR_CONTROL_PORT))
	}
	return p, nil
}

func (r *radio) masterKey(target wifi.Target) (key []byte, err error) {
	if target.Key != nil {
		return target.Key, nil
	}
	if r.last.key == nil || r.last.ssid != target.SSID || r.last.passphrase != target.Passphrase {
		r.last.ssid, r.last.passphrase = target.SSID, target.Passphrase
		r.last.key, err = rsn.MasterKey(target.Passphrase, target.SSID)
	}
	return r.last.key, err
}
