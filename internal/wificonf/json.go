package wificonf

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/netconf"
	"github.com/rubus-os/rubus/internal/textfile"
)

// An entry is gokrazy's three keys, what people write for them, and the rest of a network.
type entry struct {
	SSID       string              `json:"ssid"`
	PSK        string              `json:"psk"`
	Region     string              `json:"region"`
	Password   string              `json:"password"`
	Passphrase string              `json:"passphrase"`
	Country    string              `json:"country"`
	SSIDHex    string              `json:"ssid_hex"`
	Security   string              `json:"security"`
	Hidden     bool                `json:"hidden"`
	Priority   int64               `json:"priority"`
	Disabled   bool                `json:"disabled"`
	Adhoc      bool                `json:"adhoc"`
	Frequency  int64               `json:"frequency"`
	Addressing *wifiapi.Addressing `json:"addressing"`
	Limits     *wifiapi.Limits     `json:"limits"`
	// These two mark a network as one of WPA-Enterprise.
	EAP      string `json:"eap"`
	Identity string `json:"identity"`
}

func parseJSON(file textfile.File, list bool) (s Settings, err error) {
	entries := make([]entry, 1)
	var positions textfile.Positions
	if list {
		positions, err = textfile.DecodeJSON(file, &entries)
	} else {
		positions, err = textfile.DecodeJSON(file, &entries[0])
	}
	for i := 0; i < len(entries) && err == nil; i++ {
		var prefix []string
		if list {
			prefix = []string{strconv.Itoa(i)}
		}
		// at finds the first of some keys that the entry has, or else the entry.
		at := func(keys ...string) textfile.Position {
			for _, key := range keys {
				if positions.Has(append(prefix, key)...) {
					return positions.Of(append(prefix, key)...)
				}
			}
			if list {
				return positions.Of(prefix...)
			}
			return file.At(strings.IndexByte(file.Text, '{'))
		}
		err = s.add(entries[i], at)
	}
	return s, err
}

func (s *Settings) add(e entry, at func(keys ...string) textfile.Position) error {
	for _, text := range []string{e.Region, e.Country} {
		region, err := CheckRegion(text)
		if err != nil {
			return at("region", "country").Errorf("%w", err)
		}
		if s.Region = cmp.Or(s.Region, region); region != "" && region != s.Region {
			return at("region", "country").Errorf("the region is both %s and %s", s.Region, region)
		}
		s.warn(at("region", "country").Line, DoubtRegion(region))
	}
	if s.Region != "" && e == (entry{Region: e.Region, Country: e.Country}) {
		return nil
	}
	password := cmp.Or(e.PSK, e.Password, e.Passphrase)
	if cmp.Or(e.Passphrase, password) != password || cmp.Or(e.Password, password) != password {
		return at("password", "passphrase").Errorf("the network has two different passwords")
	}
	if why := e.unjoinable(password); why != "" {
		s.skip(at().Line, cmp.Or(e.SSID, Show(e.SSIDHex)), why)
		return nil
	}
	n, err := Check(wifiapi.Network{
		SSID: e.SSID, SSIDHex: e.SSIDHex, Password: password, Security: wifiapi.Security(strings.ToLower(e.Security)), Hidden: e.Hidden,
		Priority: e.Priority, Disabled: e.Disabled, Adhoc: e.Adhoc, Frequency: e.Frequency, Addressing: e.Addressing,
		Limits: e.Limits,
	})
	switch field := fieldOf(err); {
	case field == "password":
		return at("psk", "password", "passphrase").Errorf("%w", err)
	case err != nil:
		return at(field).Errorf("%w", err)
	}
	if n.Addressing != nil {
		for _, doubt := range netconf.Doubts(netdapi.Addressing(*n.Addressing)) {
			s.warn(at("addressing").Line, doubt)
		}
	}
	s.Networks = append(s.Networks, n)
	return nil
}

// unjoinable says why Rubus cannot join a network that others could.
func (e entry) unjoinable(password string) string {
	switch security := strings.ToLower(e.Security); {
	case e.EAP != "" || e.Identity != "":
		return noEnterprise + ", which the keys eap and identity are for"
	case keyList("eap enterprise wpa*-eap wpa*-enterprise 802.1x").has(security):
		return noEnterprise
	case security == "wep":
		return noWEP
	case security == "owe":
		return "Rubus does not do OWE"
	case e.Adhoc && password != "":
		return noAdhocSecurity
	}
	return ""
}
