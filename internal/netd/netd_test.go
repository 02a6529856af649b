package netd_test

import (
	"bytes"
	"log"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/pkg/hal/network"
	"github.com/rubus-os/rubus/pkg/hal/network/networksim"
	"github.com/rubus-os/rubus/pkg/ipc"
)

type rig struct {
	*testing.T
	nettest.Netd
	stack *networksim.Stack
	log   *bytes.Buffer
}

// run has a test begin with a link that has no cable.
func run(t *testing.T, test func(r *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, stack: new(networksim.Stack), log: new(bytes.Buffer)}
		log.SetOutput(r.log)
		t.Cleanup(func() { log.SetOutput(os.Stderr) })
		r.stack.Add("enp1s0", false)
		r.Netd = nettest.StartNetd(t, r.stack)
		test(r)
	})
}

func wait(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (r *rig) plug(edit func(*networksim.Router)) {
	router := nettest.Router(1)
	edit(router)
	r.stack.Connect("enp1s0", router)
	wait(0)
}

func (r *rig) edit(edit func(*networksim.Router)) { r.stack.Edit("enp1s0", edit) }

// heard returns the DHCP messages since the last call.
func (r *rig) heard() (heard []string) {
	r.edit(func(router *networksim.Router) { heard, router.Heard = router.Heard, nil })
	return heard
}

func (r *rig) has(addresses ...string) {
	r.Helper()
	require.Equal(r, addresses, r.Link("enp1s0").Addresses)
}

func (r *rig) resolvConf() string {
	text, err := os.ReadFile(filepath.Join(r.Config.RunDir, "resolv.conf"))
	require.NoError(r, err)
	return strings.TrimPrefix(string(text), "# Written by netd.\n")
}

func (r *rig) configure(a netdapi.Addressing) {
	require.NoError(r, r.Configure(r.Context(), netdapi.ConfigureIn{Link: "enp1s0", Addressing: a}))
	wait(0)
}

func asItIs(*networksim.Router) {}

func TestNoCableForADay(t *testing.T) {
	run(t, func(r *rig) {
		wait(24 * time.Hour)
		require.Equal(r, 1, strings.Count(r.log.String(), "\n"), r.log)
		counters, err := r.GetCounters(r.Context())
		require.NoError(r, err)
		require.Zero(r, counters.Counters[0].Sent)

		r.plug(asItIs)
		r.has("192.168.1.100/24")
		r.stack.Connect("enp1s0", nil)
		wait(0)
		require.Equal(r, network.Setup{Detached: true}, r.stack.Setup("enp1s0"))
		require.Empty(r, r.resolvConf())
	})
}

func TestCarrierLongBeforeTheServer(t *testing.T) {
	for _, delay := range []time.Duration{2 * time.Minute, 24 * time.Hour} {
		run(t, func(r *rig) {
			r.plug(func(router *networksim.Router) { router.NoDHCP = true })
			wait(delay)
			r.has()
			require.Less(r, strings.Count(r.log.String(), "\n"), 4, r.log)
			r.edit(func(router *networksim.Router) { router.NoDHCP = false })
			wait(32 * time.Second)
			r.has("192.168.1.100/24")
		})
	}
}

func TestRenewRebindExpire(t *testing.T) {
	const toAll = " 255.255.255.255"
	run(t, func(r *rig) {
		r.plug(asItIs)
		require.Equal(r, []string{"DISCOVER" + toAll, "REQUEST" + toAll}, r.heard())
		wait(30 * time.Minute)
		require.Equal(r, []string{"REQUEST 192.168.1.1"}, r.heard())
		require.Equal(r, time.Now().Add(time.Hour), r.stack.Setup("enp1s0").Addresses[0].Expires)

		// Its server is gone, and another answers the broadcast.
		r.edit(func(router *networksim.Router) { router.Address = netip.MustParsePrefix("192.168.1.2/24") })
		wait(52 * time.Minute)
		require.NotContains(r, r.heard(), "REQUEST"+toAll)
		wait(30 * time.Second)
		require.Contains(r, r.heard(), "REQUEST"+toAll)
		require.Equal(r, []string{"192.168.1.2"}, r.Link("enp1s0").Gateways)

		r.edit(func(router *networksim.Router) { router.NoDHCP = true })
		wait(time.Hour - time.Second)
		r.has("192.168.1.100/24")
		wait(time.Second)
		r.has()
		r.edit(func(router *networksim.Router) { router.NoDHCP = false })
		wait(time.Minute)
		r.has("192.168.1.100/24")
	})
}

// The switch keeps the carrier up. A silent gateway has the lease checked, and the new router refuses it.
func TestTheRouterIsReplaced(t *testing.T) {
	run(t, func(r *rig) {
		r.plug(func(router *networksim.Router) { router.LeaseTime = 7 * 24 * time.Hour })
		wait(time.Minute)
		r.edit(func(router *networksim.Router) { *router = *nettest.Router(9) })
		out, err := r.AskGateway(r.Context(), netdapi.AskGatewayIn{Link: "enp1s0"})
		require.NoError(r, err)
		require.False(r, out.Answered)
		wait(2 * time.Second)
		r.has("192.168.9.100/24")
	})
}

func TestAnAddressThatIsTakenIsDeclined(t *testing.T) {
	run(t, func(r *rig) {
		r.plug(func(router *networksim.Router) { router.Taken = []netip.Addr{netip.MustParseAddr("192.168.1.100")} })
		r.has()
		require.Contains(r, r.heard(), "DECLINE 255.255.255.255")
		wait(10 * time.Second)
		r.has("192.168.1.101/24")
	})
}

func TestAQuickChangeOfNetwork(t *testing.T) {
	run(t, func(r *rig) {
		r.plug(asItIs)
		r.stack.Connect("enp1s0", nettest.Router(2)) // with no moment in which it is seen down
		wait(0)
		r.has("192.168.2.100/24")
	})
}

func TestStaticAddressWithIPv6NameServer(t *testing.T) {
	run(t, func(r *rig) {
		r.configure(netdapi.Addressing{Addresses: []string{"192.168.1.5/24"}, Gateways: []string{"192.168.1.1"}, DNS: []string{"192.168.1.1", "192.168.1.2", "192.168.1.3"}})
		r.plug(func(router *networksim.Router) { router.DNS6 = netip.MustParseAddr("fe80::53") })
		r.has("192.168.1.5/24")
		require.Empty(r, r.heard())
		require.Equal(r, "nameserver 192.168.1.1\nnameserver fe80::53%enp1s0\nnameserver 192.168.1.2\n", r.resolvConf())
		require.Equal(r, []string{"192.168.1.1", "fe80::1"}, r.Link("enp1s0").Gateways)

		wait(time.Hour)
		require.NotContains(r, r.resolvConf(), "fe80")
		require.Equal(r, []string{"192.168.1.1"}, r.Link("enp1s0").Gateways)

		r.configure(netdapi.Addressing{})
		r.has("192.168.1.100/24")
		require.Equal(r, []string{"192.168.1.1"}, r.Link("enp1s0").NTP)
		r.configure(netdapi.Addressing{Unmanaged: true})
		require.Empty(r, r.stack.Setup("enp1s0").Addresses)
	})
}

func TestLinkLocal(t *testing.T) {
	run(t, func(r *rig) {
		r.configure(netdapi.Addressing{LinkLocal: true})
		r.plug(asItIs)
		wait(3 * time.Second)
		first := netip.MustParsePrefix(r.Link("enp1s0").Addresses[0])
		require.Equal(r, netip.MustParsePrefix("169.254.0.0/16"), first.Masked())
		r.plug(func(router *networksim.Router) { router.Taken = []netip.Addr{first.Addr()} })
		wait(4 * time.Second)
		require.NotEqual(r, first.String(), r.Link("enp1s0").Addresses[0])
	})
}

func TestAServersTextStaysOutOfResolvConf(t *testing.T) {
	for domain, want := range map[string]string{"lan": "search lan\n", "lan\nnameserver 192.0.2.66": ""} {
		run(t, func(r *rig) {
			r.plug(func(router *networksim.Router) { router.Domain = domain })
			require.Equal(r, "nameserver 192.168.1.1\n"+want, r.resolvConf())
		})
	}
}

func TestHotPlugAndOrder(t *testing.T) {
	run(t, func(r *rig) {
		r.plug(asItIs)
		for i, name := range []string{"air", "usb0"} {
			r.stack.Add(name, name == "air")
			r.stack.Connect(name, nettest.Router(byte(2+i)))
		}
		wait(0)
		ranks := func() []int {
			return []int{r.stack.Setup("enp1s0").Rank, r.stack.Setup("usb0").Rank, r.stack.Setup("air").Rank}
		}
		require.Equal(r, []int{0, 1, 2}, ranks())
		require.NoError(r, r.Prefer(r.Context(), netdapi.PreferIn{Links: []string{"air"}}))
		require.Equal(r, []int{1, 2, 0}, ranks())
		require.Equal(r, "nameserver 192.168.2.1\nnameserver 192.168.1.1\nnameserver 192.168.3.1\n", r.resolvConf())
		r.stack.Remove("air")
		wait(0)
		require.Equal(r, "nameserver 192.168.1.1\nnameserver 192.168.3.1\n", r.resolvConf())
	})
}

func TestARestartKeepsTheLease(t *testing.T) {
	run(t, func(r *rig) {
		r.plug(asItIs)
		r.edit(func(router *networksim.Router) { router.NoDHCP, router.Heard = true, nil })
		r.Stop()
		r.Netd = r.Again(r.T)
		wait(time.Minute)
		r.has("192.168.1.100/24")
		require.Empty(r, r.heard())

		// But not if the cable was moved meanwhile.
		r.Stop()
		r.stack.Connect("enp1s0", nettest.Router(2))
		r.Netd = r.Again(r.T)
		wait(0)
		r.has("192.168.2.100/24")
	})
}

func TestSettings(t *testing.T) {
	run(t, func(r *rig) {
		r.plug(asItIs)
		restart := func() {
			r.Stop()
			r.Netd = r.Again(r.T)
			wait(0)
		}
		r.Config.Defaults = filepath.Join(r.TempDir(), "network.json")
		require.NoError(r, os.WriteFile(r.Config.Defaults, []byte(`{"enp1s0": {"Addresses": ["192.168.1.7/24"]}}`), 0o644))
		restart()
		r.has("192.168.1.7/24")
		r.configure(netdapi.Addressing{})
		restart()
		r.has("192.168.1.100/24")
		stored, err := os.ReadFile(filepath.Join(r.Config.Home, "links.json"))
		require.NoError(r, err)
		require.JSONEq(r, `{"version": 1, "data": {"enp1s0": {}}}`, string(stored))

		for cause, bad := range map[string]netdapi.Addressing{
			"with the length of its network": {Addresses: []string{"192.168.1.5"}},
			"192.168.1.0/24 is not":          {Addresses: []string{"192.168.1.0/24"}},
			"192.168.1.255/24 is not":        {Addresses: []string{"192.168.1.255/24"}},
			"127.0.0.2/8 is not":             {Addresses: []string{"127.0.0.2/8"}},
			"the device's own":               {Addresses: []string{"192.168.1.5/24"}, Gateways: []string{"192.168.1.5"}},
			"one gateway":                    {Gateways: []string{"192.168.1.1", "192.168.1.2"}},
			`name server "dns.example"`:      {DNS: []string{"dns.example"}},
			"at most 8":                      {DNS: make([]string, 9)},
			"no other settings":              {Unmanaged: true, LinkLocal: true},
		} {
			err := r.Configure(r.Context(), netdapi.ConfigureIn{Link: "enp1s0", Addressing: bad})
			require.ErrorAs(r, err, new(ipc.InvalidParameter))
			require.ErrorContains(r, err, cause)
		}
		r.has("192.168.1.100/24")
	})
}
