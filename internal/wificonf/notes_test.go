package wificonf

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/wifiapi"
)

// barn returns a sound network with further keys, from line 4 on.
func barn(lines ...string) string {
	return conf(append([]string{`ssid="Barn"`, `psk="` + secret + `"`}, lines...)...)
}

func hut(lines ...string) string { return conf(append([]string{`ssid="Hut"`}, lines...)...) }

// home has four lines.
var home = barn()

var unjoinable = map[string]string{
	hut(`key_mgmt=NONE`, `wep_key0="pea-a"`, `wep_tx_keyidx=0`):                    `"Hut" is skipped: Rubus does not do WEP`,
	hut(`key_mgmt=NONE`, `auth_alg=SHARED`, `wep_key2=0102030405`):                 "WEP",
	hut(`key_mgmt=WPA-EAP`, `eap=PEAP`, `identity="pea"`, `password="pea"`):        "WPA-Enterprise",
	hut(`eap=TLS`, `client_cert="/pea"`, `private_key_passwd="pea"`, `ocsp=1`):     "WPA-Enterprise",
	hut(`key_mgmt=IEEE8021X`, `eap=LEAP`, `eapol_flags=3`):                         "WPA-Enterprise",
	hut(`key_mgmt=WPA-EAP-SHA256 FT-EAP`, `domain_suffix_match="x"`, `psk="pea1"`): "WPA-Enterprise",

	hut(`key_mgmt=OWE`):                            `key_mgmt "OWE"`,
	hut(`key_mgmt=FT-PSK`, `psk="pea-and-mint-4"`): `key_mgmt "FT-PSK"`,
	hut(`mode=2`, `psk="pea-and-mint-4"`):          "an access point",
	hut(`mode=5`, `key_mgmt=NONE`):                 "mesh",
	hut(`mode=1`, `psk="pea-and-mint-4"`):          "ad-hoc",
	hut(`psk=ext:pea`):                             "not in the file",
	conf(`key_mgmt=NONE`, `priority=-9`):           "this block is skipped: Rubus joins a network only by its name",
	"cred={\nrealm=\"x\"\npassword=\"pea\"\n}\n":   "Passpoint",
}

func TestOneNetworkSpoilsNoOther(t *testing.T) {
	for text, want := range unjoinable {
		for line, file := range map[int]string{5: home + text, 1: text + home} {
			got, err := parse(file)
			require.NoError(t, err, text)
			require.Equal(t, one("Barn", secret, nil).Networks, got.Networks, text)
			require.Len(t, got.Skipped, 1, text)
			require.Equal(t, line, got.Skipped[0].Line, text)
			require.Contains(t, got.Skipped[0].Reason, want)
			require.NotContains(t, got.Skipped[0].Reason, "pea")
		}
		_, err := parse("country=NL\n" + text)
		require.ErrorContains(t, err, "no network is left", text)
	}
	for _, keys := range []string{`"security": "WEP"`, `"security": "eap"`, `"identity": "x"`, `"adhoc": true`} {
		got, err := parse("[{\"ssid\": \"Barn\"},\n{\"ssid\": \"Hut\", \"password\": \"pea\",\n" + keys + "}]")
		require.NoError(t, err, keys)
		require.Len(t, got.Networks, 1)
		require.Len(t, got.Notes("f"), 1)
		require.Contains(t, got.Notes("f")[0], `f:2: the network "Hut" is skipped`)
	}
}

func TestAMistakeIsNotSkipped(t *testing.T) {
	for text, want := range map[string]string{
		hut(`key_mgmt=WPA-EAP`, `identiy="x"`): `f:8: unknown key "identiy" (did you mean "identity"?)`,
		hut(`key_mgmt=NONE`, `password="x"`):   "f:7: key_mgmt=NONE is an open network",
		barn(`bssid=02:00:5e`):                 `f:8: "02:00:5e" is not the address of an access point`,
		barn(`country=NL`):                     "f:8: country belongs before the network on line 5",
		"cred={\n" + home:                      "f:6: the block on line 5 is not closed",
	} {
		_, err := parse(home + text)
		require.ErrorContains(t, err, want)
	}
}

func TestLimits(t *testing.T) {
	const a, b = "02:00:5e:10:00:0a", "02:00:5e:10:00:0b"
	for text, want := range map[string]*wifiapi.Limits{
		barn(`freq_list=2412 2437`):                                 {Frequencies: []int64{2412, 2437}},
		barn(`freq_list="2412, 5180"`, `scan_freq=2412`):            {Frequencies: []int64{2412, 5180}},
		home + "freq_list=5180":                                     {Frequencies: []int64{5180}},
		"freq_list=5180\n" + barn(`freq_list=2412`):                 {Frequencies: []int64{2412}},
		barn(`bssid=02:00:5E:10:00:0A`):                             {Only: []string{a}},
		barn(`bssid_accept=`+a+" "+b, `bssid_blacklist=`+b):         {Only: []string{a, b}, Never: []string{b}},
		barn(`bssid=any`, `freq_list=`):                             nil,
		hut(`key_mgmt=NONE`, `mode=1`, `fixed_freq=1`):              {Frequencies: []int64{2412}},
		`{"ssid": "A", "limits": {"never": ["02-00-5E-10-00-0A"]}}`: {Never: []string{a}},
	} {
		got, err := parse(text)
		require.NoError(t, err, text)
		require.Equal(t, want, got.Networks[0].Limits, text)
		require.Empty(t, got.Warnings, text)
	}
	limits := &wifiapi.Limits{Frequencies: []int64{2412}, Only: []string{a, b}, Never: []string{b}}
	require.True(t, Allows(limits, a, 2412))
	require.False(t, Allows(limits, a, 5180))
	require.False(t, Allows(limits, b, 2412))
	require.False(t, Allows(limits, "02:00:5e:10:00:0c", 2412))
}

func TestNothingIsDroppedInSilence(t *testing.T) {
	for text, want := range map[string]string{
		barn(`freq_list=2412 6`):    "f:4: freq_list is not honoured: 6 is a channel's number; its frequency is 2437",
		barn(`freq_list=2.4GHz`):    "f:4: freq_list is not honoured",
		barn(`scan_freq=2412`):      "f:4: scan_freq is not honoured",
		barn(`frequency=2412`):      "f:4: frequency is not honoured",
		barn(`proto=WPA`):           "f:4: proto is not honoured",
		barn(`pairwise=TKIP`):       "f:4: pairwise is not honoured",
		barn(`group=CCMP`):          "f:4: group is not honoured",
		barn(`auth_alg=SHARED`):     "f:4: auth_alg is not honoured",
		barn(`ieee80211w=2`):        "f:4: ieee80211w is not honoured",
		barn(`wpa_ptk_rekey=600`):   "f:4: wpa_ptk_rekey is not honoured",
		barn(`disable_vht=1`):       "f:4: disable_vht is not honoured",
		barn(`sae_password="pea"`):  "f:4: sae_password is not honoured",
		barn(`identity="pea"`):      "f:4: identity is not honoured",
		barn(`bssid_ignore=02:/ff`): "f:4: bssid_ignore is not honoured",
		"pmf=2\n" + home:            "f:1: pmf is not honoured",
		"ap_scan=2\n" + home:        "f:1: ap_scan is not honoured",
		"passive_scan=1\n" + home:   "f:1: passive_scan is not honoured",
		"mac_addr=1\n" + home:       "f:1: mac_addr is not honoured",
		"country=en\n" + home:       "(did you mean GB or US?)",

		`{"ssid": "A", "region": "QQ"}`: "f:1: the region QQ is no country's code",
		`{"ssid": "A", "addressing": {"addresses": ["10.0.1.5/24"], "gateways": ["10.0.0.1"]}}`: "f:1: the gateway",
	} {
		got, err := parse(text)
		require.NoError(t, err, text)
		require.Len(t, got.Networks, 1, text)
		require.Nil(t, got.Networks[0].Limits, text)
		require.Len(t, got.Notes("f"), 1, text)
		require.Contains(t, got.Notes("f")[0], want)
		require.NotContains(t, got.Notes("f")[0], "pea")
	}
	usual, err := parse("ap_scan=1\npmf=1\np2p_disabled=1\nblob-base64-ca={\nQUJD==\n}\n" +
		barn(`proto=WPA RSN`, `pairwise=CCMP`, `group=CCMP TKIP`, `auth_alg=OPEN`, `id_str="x"`, `mesh_fwding=1`))
	require.NoError(t, err)
	require.Empty(t, usual.Notes("f"))

	many, err := parse(home + strings.Repeat(hut(`key_mgmt=OWE`), 100))
	require.NoError(t, err)
	require.Len(t, many.Notes("f"), maxShown+1)
}

func TestOtherSystemsFilesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"[connection]\nid=Barn\n[wifi-security]\npsk=pea\n":        "NetworkManager",
		"config_version = 1\n[wlan] # radio\npassword = \"pea\"\n": "custom.toml",
		"version: 2\nwifis:\n  wlan0:\n":                           "network-config",
	} {
		_, err := parse(text)
		require.ErrorContains(t, err, want)
		require.ErrorContains(t, err, "Rubus takes a wifi.json or a wpa_supplicant.conf")
	}
}
