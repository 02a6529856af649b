package wificonf

import (
	"cmp"
	"path"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/textfile"
)

// MaxFileSize is far above what the largest number of networks takes.
const MaxFileSize = 64 << 10

// Settings is what a file says.
type Settings struct {
	Region   string
	Networks []wifiapi.Network
}

// Parse reads either format, which it tells by the content. An error names the line and the cause.
func Parse(file textfile.File) (s Settings, err error) {
	whole, text := textfile.Position{File: file.Name}, strings.TrimSpace(file.Text)
	switch {
	case len(file.Text) > MaxFileSize:
		return s, whole.Errorf("the file is larger than the limit of 64 KiB")
	case text == "":
		return s, whole.Errorf("the file is empty")
	case text[0] == '{' || text[0] == '[' || (path.Ext(file.Name) == ".json" && !strings.Contains(text, "network=")):
		s, err = parseJSON(file, text[0] == '[')
	default:
		s, err = parseSupplicant(file)
	}
	switch {
	case err != nil:
		return Settings{}, err
	case len(s.Networks) > MaxNetworks:
		return Settings{}, whole.Errorf("the file has %d networks, and the limit is %d", len(s.Networks), MaxNetworks)
	case len(s.Networks) == 0 && s.Region == "":
		return Settings{}, whole.Errorf("the file has neither a network nor a region")
	}
	return s, nil
}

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
	}
	if s.Region != "" && e == (entry{Region: e.Region, Country: e.Country}) {
		return nil
	}
	password := cmp.Or(e.PSK, e.Password, e.Passphrase)
	if cmp.Or(e.Passphrase, password) != password || cmp.Or(e.Password, password) != password {
		return at("password", "passphrase").Errorf("the network has two different passwords")
	}
	n, err := Check(wifiapi.Network{
		SSID: e.SSID, SSIDHex: e.SSIDHex, Password: password, Security: wifiapi.Security(strings.ToLower(e.Security)), Hidden: e.Hidden,
		Priority: e.Priority, Disabled: e.Disabled, Adhoc: e.Adhoc, Frequency: e.Frequency, Addressing: e.Addressing,
	})
	switch field := fieldOf(err); {
	case field == "password":
		return at("psk", "password", "passphrase").Errorf("%w", err)
	case err != nil:
		return at(field).Errorf("%w", err)
	}
	s.Networks = append(s.Networks, n)
	return nil
}
