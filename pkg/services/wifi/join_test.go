package wifi

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/wifiapi"
)

func TestTheNearestNameIsOffered(t *testing.T) {
	run(t, func(r *rig) {
		r.air.Set(protected("Bob’s phone"), protected("Al’s"), protected("Greenhouse"), protected("Shed\x1b[2J"))
		for name, hint := range map[string]string{
			"Bob's phone": ` (did you mean "Bob’s phone"? It has U+2019 '’' in place of U+0027 ''')`,
			"Al's":        ` (did you mean "Al’s"? It has U+2019 '’' in place of U+0027 ''')`,
			"greenhouse ": ` (did you mean "Greenhouse"?)`,
			"Shed [2J":    ` (did you mean "Shed\x1b[2J"?)`,
			"Elsewhere":   "",
		} {
			const absent = "no access point of that name is heard"
			want := wifiapi.JoinFailed{Reason: wifiapi.ReasonNotFound, Detail: absent + hint}
			require.Equal(r, want, r.join(wifiapi.Network{SSID: name, Password: secret}))
		}
		r.save("Bob's phone", 0)
		require.Contains(r, r.current().Failure.Detail, "Bob’s phone", "so it is for a network from a file")
	})
}

func TestJoinTurnsToAnotherAccessPoint(t *testing.T) {
	run(t, func(r *rig) {
		full, other := protected("House"), protected("House")
		full.Signal, full.Frequency, full.Refuses = -30, 2462, true
		r.air.Set(full, other)
		require.NoError(r, r.join(wifiapi.Network{SSID: "House", Password: secret}))
		require.EqualValues(r, 2412, r.current().Link.Frequency)
	})
}

func TestAHiddenNetworkIsCalledOften(t *testing.T) {
	run(t, func(r *rig) {
		nameless := protected("Another")
		nameless.Hidden = true
		r.air.Set(nameless)
		time.AfterFunc(3*time.Second, func() { // after three whole scans would have ended
			nameless.SSID = "Shed"
			r.air.Set(nameless)
		})
		require.NoError(r, r.join(wifiapi.Network{SSID: "Shed", Password: secret, Hidden: true}))
	})
}
