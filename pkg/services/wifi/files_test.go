package wifi

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/pkg/hal/wifi/wifisim"
)

// fileWith has the network A with a further key, on line 5, and then the rest.
func fileWith(country, key, rest string) wifidapi.File {
	text := fmt.Sprintf("country=%s\nnetwork={\nssid=\"A\"\npsk=%q\n%s\n}\n%s", country, secret, key, rest)
	return wifidapi.File{Path: "/etc/wifi.json", Text: text}
}

// twoBands has the network A on both bands, and much stronger on 5 GHz.
func twoBands() (low, high wifisim.AccessPoint) {
	low, high = protected("A"), protected("A")
	low.Signal, high.Signal, high.Frequency = -80, -40, 5180
	return low, high
}

func TestWhatAFileLosesIsInTheStatus(t *testing.T) {
	run(t, func(r *rig) {
		r.air.Set(protected("A"), wifisim.AccessPoint{SSID: "Old"})
		r.boot(fileWith("EN", "ieee80211w=2", "network={\nssid=\"Old\"\nkey_mgmt=NONE\nwep_key0=\"12345\"\n}\n"))
		r.within(time.Minute, "A")
		require.Equal(r, []string{"A"}, r.names())
		problems := r.current().Problems
		require.Len(r, problems, 3)
		require.Equal(r, `/etc/wifi.json:7: the network "Old" is skipped: Rubus does not do WEP`, problems[0])
		require.Contains(r, problems[1], "/etc/wifi.json:1: the region EN")
		require.Contains(r, problems[2], "/etc/wifi.json:5: ieee80211w is not honoured")

		require.Contains(r, r.store.warning().Summary, problems[0])

		r.boot()
		require.Zero(r, r.store.warning())
		require.Len(r, r.current().Problems, 1, "the region outlives its file")
		require.NoError(r, r.SetRegion(r.Context(), wifiapi.SetRegionIn{Region: "GB"}))
		wait(time.Second)
		require.Empty(r, r.current().Problems)
	})
}

func TestLimitsChooseTheAccessPoint(t *testing.T) {
	run(t, func(r *rig) {
		low, high := twoBands()
		r.air.Set(low, high)
		r.boot(fileWith("NL", "freq_list=2412 2437", ""))
		wait(5 * time.Minute) // a weak link looks for a better one
		require.EqualValues(r, 2412, r.current().Link.Frequency)
		lowBSSID := r.current().Link.BSSID

		r.air.Set(high)
		wait(time.Minute)
		require.Empty(r, r.on())
		require.Contains(r, r.current().Failure.Detail, "5180 MHz, which its limits")

		r.running.Stop()
		joins := r.joins.Load()
		wait(2 * time.Minute)
		require.Equal(r, joins, r.joins.Load(), "wifid keeps to them by itself")
		r.air.Set(low, high)
		wait(2 * time.Minute)
		require.Equal(r, joins+1, r.joins.Load())
		r.start()
		require.Equal(r, lowBSSID, r.current().Link.BSSID)

		r.boot(fileWith("NL", "bssid="+lowBSSID, ""))
		r.within(time.Minute, "A")
		require.Equal(r, lowBSSID, r.current().Link.BSSID)
		r.boot(fileWith("NL", "bssid_ignore="+lowBSSID, ""))
		r.within(time.Minute, "A")
		require.EqualValues(r, 5180, r.current().Link.Frequency)
	})
}

// The first release took the same file in without its limits. B has been forgotten since.
func TestLimitsDoNotTakeAFileInAgain(t *testing.T) {
	type network struct {
		SSIDHex  string `json:"ssid_hex"`
		Password string `json:"password,omitempty"`
		Security string `json:"security"`
	}
	meant, err := durable.Encode(1, struct {
		Region   string
		Networks []network
	}{"NL", []network{{"41", secret, "psk"}, {"42", "", "open"}}})
	require.NoError(t, err)
	before := fmt.Sprintf(`{"version": 1, "data": {"last_id": 2, "imported": {"/etc/wifi.json": "%x"}, "networks": [
		{"id": 1, "file": "/etc/wifi.json", "network": {"ssid_hex": "41", "password": %q, "security": "psk"}}]}}`,
		sha256.Sum256(meant), secret)
	run(t, func(r *rig) {
		r.air.Set(twoBands())
		require.NoError(r, os.WriteFile(filepath.Join(r.dir, "wifi.json"), []byte(before), 0o600))
		r.boot(fileWith("NL", "freq_list=2412", "network={\nssid=\"B\"\nkey_mgmt=NONE\n}\n"))
		r.within(time.Minute, "A")
		require.Equal(r, []string{"A"}, r.names())
		require.EqualValues(r, 2412, r.current().Link.Frequency)
	})
}
