package wificonf

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/textfile"
)

const secret = "pea-and-mint-4"

var key = strings.Repeat("0aF3", 16)

func parse(text string) (Settings, error) {
	file, err := textfile.Decode("f", []byte(text))
	if err != nil {
		return Settings{}, err
	}
	return Parse(file)
}

// conf returns a network of wpa_supplicant.conf, whose first key is on line 2.
func conf(lines ...string) string { return "network={\n" + strings.Join(lines, "\n") + "\n}\n" }

func network(ssid, password string, edit func(*wifiapi.Network)) wifiapi.Network {
	n := wifiapi.Network{SSIDHex: hex.EncodeToString([]byte(ssid)), Password: password, Security: "psk"}
	if password == "" {
		n.Security = "open"
	}
	if edit != nil {
		edit(&n)
	}
	return n
}

func one(ssid, password string, edit func(*wifiapi.Network)) Settings {
	return Settings{Networks: []wifiapi.Network{network(ssid, password, edit)}}
}

func sae(n *wifiapi.Network) { n.Security = "sae" }

var good = map[string]Settings{
	`{"ssid": "Barn", "psk": "pea-and-mint-4", "region": "NL"}`:                                     {Region: "NL", Networks: one("Barn", secret, nil).Networks},
	"\ufeff{\r\n\"SSID\": \"Barn\",\r\n\"PSK\": \"pea-and-mint-4\",\r\n\"Region\": \"nl\"\r\n}\r\n": {Region: "NL", Networks: one("Barn", secret, nil).Networks},
	`{"ssid": "Barn", "password": "pea-and-mint-4"}`:                                                one("Barn", secret, nil),
	`{"ssid": " Barn ", "psk": " pea-and-mint-4 "}`:                                                 one(" Barn ", " "+secret+" ", nil),
	`{"ssid": "Barn", "psk": "` + key + `"}`:                                                        one("Barn", key, nil),
	`{"ssid_hex": "FF00", "passphrase": "pea", "security": "SAE"}`:                                  one("\xff\x00", "pea", sae),
	`{"ssid": "Barn", "psk": ""}`:                                                                   one("Barn", "", nil),
	`{"country": "NL"}`:                                                                             {Region: "NL"},
	`[{"ssid": "Barn", "psk": "pea-and-mint-4", "priority": 2}, {"ssid": "Hut", "hidden": true}]`: {Networks: []wifiapi.Network{
		network("Barn", secret, func(n *wifiapi.Network) { n.Priority = 2 }), network("Hut", "", func(n *wifiapi.Network) { n.Hidden = true }),
	}},

	"ctrl_interface=DIR=/run/x GROUP=netdev\r\ncountry=nl # home\r\n" + conf(`	ssid="Barn"`, `	#psk="old"`, "	psk="+key, "	priority=-3", "	scan_ssid=1", "	proto=RSN"): {
		Region: "NL", Networks: one("Barn", key, func(n *wifiapi.Network) { n.Priority, n.Hidden = -3, true }).Networks,
	},
	"network = {\n ssid = \"Barn\" # the \"new\" one\n PSK = \"pea-and-mint-4\"\n}": one("Barn", secret, nil),
	conf(`ssid="a#b"`, `psk="pea"#=\n} #mint" # note`):                              one("a#b", `pea"#=\n} #mint`, nil),
	conf(`ssid="Anna’s “Barn”"`, `key_mgmt=NONE`, `disabled=1`):                     one("Anna’s “Barn”", "", func(n *wifiapi.Network) { n.Disabled = true }),
	conf(`ssid=436166e9`, `key_mgmt=NONE`):                                          one("Caf\xe9", "", nil),
	conf(`ssid=P"Caf\xe9\n"`, `key_mgmt=NONE`):                                      one("Caf\xe9\n", "", nil),
	conf(`ssid="Barn"`, `psk="pea-and-mint-4"`, `key_mgmt=WPA-PSK SAE`):             one("Barn", secret, nil),
	conf(`ssid="Barn"`, `psk="pea-and-mint-4"`, `key_mgmt=SAE`, `ieee80211w=2`):     one("Barn", secret, sae),
	conf(`ssid="Barn"`, `sae_password="pea"`):                                       one("Barn", "pea", sae),
	conf(`ssid="Field"`, `mode=1`, `frequency=2437`, `key_mgmt=NONE`): one("Field", "", func(n *wifiapi.Network) {
		n.Adhoc, n.Frequency, n.Addressing = true, 2437, &wifiapi.Addressing{LinkLocal: true}
	}),
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for text, want := range good {
		got, err := parse(text)
		require.NoError(t, err, text)
		require.Equal(t, want, got, text)
	}
}

var bad = map[string]string{
	"":            "f: the file is empty",
	"# nothing\n": "f: the file has neither",
	"[]":          "f: the file has neither",
	"{}":          "f:1: the network has no ssid",
	"{\"ssid\": \"Barn\",\n\"psk\": \"pea\"}":                                         "f:2: a passphrase has 8 to 63",
	`{"ssid": "Barn", "pasword": "pea-and-mint-4"}`:                                   `f:1: unknown key "pasword" (did you mean "password"?)`,
	`{"ssid": "Barn", "psk": 12345678}`:                                               "f:1: psk must be text in quotes",
	`{"ssid": "Barn", "psk": "pea-and-mint-4\n"}`:                                     "f:1: the passphrase has a control character",
	`{"ssid": "Barn", "psk": "pea-and-mint-4",}`:                                      "f:1: JSON allows no comma",
	`{"ssid": "Barn", "security": "psk"}`:                                             "f:1: the network needs a password",
	`{"ssid": "Barn", "region": "UK"}`:                                                "f:1: the region of the United Kingdom is GB",
	`{"psk": "pea-and-mint-4", "region": "NL"}`:                                       "f:1: the network has no ssid",
	`{"ssid": "` + strings.Repeat("ä", 17) + `"}`:                                     "f:1: an SSID has at most 32 bytes, and this one has 34",
	`{"ssid": "A", "psk": "pea-and-mint-4", "adhoc": true}`:                           `f:1: the network "A" is skipped: an ad-hoc network is open`,
	`{"ssid": "A", "addressing": {"addresses": ["10.0.0.1"]}}`:                        `f:1: "10.0.0.1" is not an address with`,
	`{"ssid": "A", "psk": "pea-and-mint-4", "password": "pea-and-mint-5"}`:            "f:1: the network has two different passwords",
	"[{\"ssid\": \"A\", \"region\": \"NL\"},\n{\"ssid\": \"B\", \"region\": \"BE\"}]": "f:2: the region is both NL and BE",
	"[" + strings.Repeat(`{"ssid": "A"},`, 64) + `{"ssid": "A"}]`:                     "f: the file has 65 networks",
	strings.Repeat("#\n", 40_000):                                                     "f: the file is larger than the limit of 64 KiB",

	conf(`ssid=“Barn”`, `psk=“pea-and-mint-4”`):                  "f:2: ssid has a curly quote",
	conf(`ssid="Barn"`, `psk="pea-and-mint-4”`):                  "f:3: psk has a curly quote",
	conf(`ssid=Barn`, `key_mgmt=NONE`):                           "f:2: ssid must be a name between",
	conf(`ssid="Barn"`, `psk=pea-and-mint-4`):                    "f:3: psk must be a passphrase between",
	conf(`ssid="Barn"`, `psk="`+key+`"`):                         "f:3: a passphrase has 8 to 63 characters; a raw key stands without quotes",
	conf(`ssid="Barn"`, `psk="pea"`):                             "f:3: a passphrase has 8 to 63",
	conf(`ssid="Barn"`, `"pea-and-mint-4"`):                      "f:3: the line is not of the form key=value",
	conf(`ssid="Barn"`):                                          "f:1: the network has no psk",
	conf(`ssid="Barn"`, `password="pea-and-mint-4"`):             `f:3: the key "password" is for WPA-Enterprise`,
	conf(`ssid="Barn"`, `pks="pea-and-mint-4"`):                  `f:3: unknown key "pks"`,
	conf(`ssid="Barn"`, `key_mgmt=WPA2-PSK`):                     "f:3: key_mgmt must have",
	conf(`ssid="Barn"`, `key_mgmt=NONE`, `wep_key0="pea-a"`):     "WEP; no network is left",
	conf(`ssid="Barn"`, `key_mgmt=NONE`, `psk="pea-and-mint-4"`): "f:3: key_mgmt=NONE is an open network",
	conf(`ssid="Barn"`, `key_mgmt=NONE`, `mode=7`):               "f:4: mode must be 0 or 1",
	conf(`ssid="Barn"`, `ssid="Hut"`):                            `f:3: key "ssid" is already on line 2`,
	"network={\nssid=\"Barn\"\nnetwork={\n}":                     "f:3: the network on line 1 is not closed",
	"\nnetwork={\nssid=\"Barn\"\n":                               "f:2: the network is not closed",
	`network={ ssid="Barn" psk="pea-and-mint-4" }`:               "f:1: network={ stands on a line of its own",
	`psk="pea-and-mint-4"`:                                       "f:1: psk belongs between",
	"contry=NL":                                                  `f:1: unknown key "contry" (did you mean "country"?)`,
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range bad {
		_, err := parse(text)
		require.ErrorContains(t, err, want, text)
		require.NotContains(t, err.Error(), "pea", text)
	}
}

func FuzzParse(f *testing.F) {
	for text := range good {
		f.Add(text)
	}
	for text := range unjoinable {
		f.Add(home + text)
	}
	for text := range bad {
		f.Add(text[:min(len(text), 500)])
	}
	f.Fuzz(func(t *testing.T, text string) {
		settings, err := parse(text)
		if err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "f:"), err)
		}
		for _, n := range settings.Networks {
			again, err := Check(n)
			require.NoError(t, err)
			require.Equal(t, n, again)
			require.Equal(t, n.Password == "", n.Security == wifiapi.SecurityOpen)
		}
	})
}
