package connectivity

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/pkg/hal/network/networksim"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
	"github.com/rubus-os/rubus/pkg/system"
)

type rig struct {
	*testing.T
	*service
	running *servicetest.Running
	stack   networksim.Stack
	told    nettest.Broadcasts
}

// run has a test begin with a cable and a radio that both work.
func run(t *testing.T, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t}
		for i, name := range []string{"eth0", "wlan0"} {
			r.stack.Add(name, name == "wlan0")
			r.stack.Connect(name, nettest.Router(byte(i)))
		}
		r.start(nettest.StartNetd(t, &r.stack), t.TempDir())
		r.after(0, "eth0 validated", "wlan0 validated")
		test(r)
	})
}

func (r *rig) start(daemon daemonAPI, home string) {
	r.service = New(daemon, &r.told, home).(*service)
	r.running = servicetest.Start(r.T, r.service)
}

// after waits, and checks the networks and that the routes follow them.
func (r *rig) after(d time.Duration, want ...string) {
	r.Helper()
	time.Sleep(d)
	synctest.Wait()
	var got []string
	for rank, n := range r.current().Networks {
		got = append(got, fmt.Sprint(n.Interface, " ", n.Validation))
		require.Equal(r, rank, r.stack.Setup(n.Interface).Rank)
		require.Equal(r, rank == 0, n.Default)
	}
	require.Equal(r, want, got)
}

func (r *rig) defaults() (names []string) {
	for _, status := range nettest.Take[*connectivityapi.Status](&r.told, system.ActionConnectivityChanged) {
		if len(status.Networks) > 0 && (names == nil || names[len(names)-1] != status.Networks[0].Interface) {
			names = append(names, status.Networks[0].Interface)
		}
	}
	return names
}

func off(is bool) func(*networksim.Router) {
	return func(router *networksim.Router) { router.Off = is }
}

func TestFailover(t *testing.T) {
	run(t, func(r *rig) {
		r.stack.Connect("eth0", nil)
		r.after(0, "wlan0 validated")
		r.stack.Connect("eth0", nettest.Router(0))
		r.after(0, "eth0 validated", "wlan0 validated")

		r.stack.Edit("eth0", off(true))
		r.after(18*time.Second, "wlan0 validated", "eth0 gateway_silent")
		r.after(10*time.Minute, "wlan0 validated", "eth0 gateway_silent")
		r.stack.Edit("eth0", off(false))
		r.after(34*time.Second, "eth0 validated", "wlan0 validated")
	})
}

func TestTrafficIsNotMovedForNothing(t *testing.T) {
	run(t, func(r *rig) {
		// One check fails.
		r.after(9*time.Second, "eth0 validated", "wlan0 validated")
		r.defaults()
		r.stack.Edit("eth0", off(true))
		time.Sleep(4500 * time.Millisecond)
		r.stack.Edit("eth0", off(false))
		r.after(time.Minute, "eth0 validated", "wlan0 validated")
		require.Empty(r, r.defaults())

		// A cable that leads nowhere is plugged in, and then the service restarts.
		r.stack.Connect("eth0", nil)
		r.after(0, "wlan0 validated")
		static := netdapi.Addressing{Addresses: []string{"192.168.0.5/24"}, Gateways: []string{"192.168.0.9"}}
		require.NoError(r, r.daemon.(nettest.Netd).Configure(r.Context(), netdapi.ConfigureIn{Link: "eth0", Addressing: static}))
		r.stack.Connect("eth0", nettest.Router(0))
		r.after(time.Second, "wlan0 validated", "eth0 pending")
		r.running.Stop()
		r.start(r.daemon, r.home)
		r.after(time.Minute, "wlan0 validated", "eth0 gateway_silent")
		require.Equal(r, []string{"wlan0"}, r.defaults())
	})
}

func TestValidationURL(t *testing.T) {
	run(t, func(r *rig) {
		r.stack.Edit("eth0", func(router *networksim.Router) { router.Portal = "http://portal.example/login" })
		r.after(time.Hour, "eth0 validated", "wlan0 validated") // no URL is asked unless one is set

		set := func(url string) error {
			return r.SetValidationURL(r.Context(), connectivityapi.SetValidationURLIn{URL: url})
		}
		require.NoError(r, set("http://check.example/204?token=secret"))
		r.after(2*time.Second, "wlan0 validated", "eth0 captive_portal")
		require.Equal(r, "http://portal.example/login", r.current().Networks[1].Portal)
		require.NotContains(r, r.current().ValidationURL+r.running.Dump(), "secret")

		r.running.Stop()
		r.stack.Edit("eth0", func(router *networksim.Router) { router.Offline = true })
		r.start(r.daemon, r.home)
		r.after(0, "wlan0 validated", "eth0 no_internet")
		for _, bad := range []string{"check.example", "ftp://check.example", "http://", "http://user:password@check.example", "http://a\nb"} {
			require.ErrorAs(r, set(bad), new(ipc.InvalidParameter), bad)
		}
		require.NoError(r, set(""))
		r.after(0, "eth0 validated", "wlan0 validated")
	})
}

func TestWhatAnAnswerMeans(t *testing.T) {
	const portal, none, valid = connectivityapi.ValidationCaptivePortal, connectivityapi.ValidationNoInternet, connectivityapi.ValidationValidated
	for answer, want := range map[netdapi.FetchOut][2]connectivityapi.Validation{ // over http, and over https
		{Status: 204}: {valid, valid}, {Status: 200}: {valid, valid}, {Status: 200, HasBody: true}: {portal, valid},
		{Status: 302}: {portal, valid}, {Status: 511}: {portal, none}, {Status: 404}: {none, none}, {Status: 503}: {none, none},
	} {
		require.Equal(t, want, [2]connectivityapi.Validation{interpret(answer, false).validation, interpret(answer, true).validation}, answer)
	}
}
