package registry

import (
	"context"
	"iter"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/managerapi"
	"github.com/rubus-os/rubus/api/resolverapi"
	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/internal/policy"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type activations chan string

func (a activations) Activate(_ context.Context, in initapi.ActivateIn) error {
	a <- in.Name
	return nil
}

type rig struct {
	*Registry
	t         *testing.T
	activated activations
}

func newRig(t *testing.T) rig {
	activated := make(activations, 100)
	fixed := &policy.Policy{Simulated: true, Programs: []policy.Program{
		{Name: "systemserver", UID: 1, Provides: []string{"io.rubus.*"}},
		{Name: "logd", UID: 2, Provides: []string{"io.rubus.Log"}},
		{Name: "printer", UID: 3, Provides: []string{"com.example.Print"}, Lazy: true},
	}}
	return rig{New("/", "servicemanager", func() *policy.Policy { return fixed }, activated), t, activated}
}

func (r rig) add(program, name, address string) *ipctest.Reader[managerapi.AddOut] {
	client := managerapi.NewClient(ipctest.As(r.t, program, nil, managerapi.Bind(r)))
	if address == "" {
		address = "unix:/run/rubus/" + program + "/varlink"
	}
	return ipctest.Open(r.t, func(ctx context.Context) iter.Seq2[managerapi.AddOut, error] {
		return client.Add(ctx, managerapi.AddIn{Name: name, Address: address})
	})
}

func TestOnlyTheEntitledMayAddAName(t *testing.T) {
	r := newRig(t)
	for _, attempt := range [][2]string{
		{"printer", "io.rubus.Sensor"}, {"printer", "com.example.Other"}, {"systemserver", "io.rubus.Log"},
		{"systemserver", "io.rubusx.Log"}, {policy.RootName, "io.rubus.Sensor"},
	} {
		_, err := r.add(attempt[0], attempt[1], "").Try()
		require.ErrorIs(t, err, managerapi.NotEntitled{Name: attempt[1]})
	}
	for _, address := range []string{"unix:/run/rubus/init/varlink", "unix:/run/rubus/logd/../init/varlink", "tcp:127.0.0.1:1"} {
		_, err := r.add("logd", "io.rubus.Log", address).Try()
		require.ErrorContains(t, err, `invalid parameter "address"`)
	}
	r.add("systemserver", "io.rubus.Sensor", "").Next()
	r.add(policy.RootName, "com.example.Unclaimed", "").Next()
	_, err := r.add("systemserver", "io.rubus.Sensor", "").Try()
	require.ErrorIs(t, err, managerapi.NameTaken{Name: "io.rubus.Sensor", Owner: "systemserver"})
}

func TestNameComesAndGoesWithItsOwner(t *testing.T) {
	r := newRig(t)
	client := managerapi.NewClient(ipctest.As(t, "app", nil, managerapi.Bind(r)))
	watch := ipctest.Open(t, client.Watch)
	without := watch.Next().Services
	absent, err := client.Check(t.Context(), managerapi.CheckIn{Name: "io.rubus.Log"})
	require.NoError(t, err)
	require.Nil(t, absent.Service)

	owner := r.add("logd", "io.rubus.Log", "")
	want := managerapi.Service{Name: "io.rubus.Log", Address: "unix:/run/rubus/logd/varlink", Owner: "logd"}
	found, err := client.Wait(t.Context(), managerapi.WaitIn{Name: "io.rubus.Log"})
	require.NoError(t, err)
	require.Equal(t, want, found.Service)
	require.ElementsMatch(t, append([]managerapi.Service{want}, without...), watch.Next().Services)

	owner.Close()
	require.Equal(t, without, watch.Next().Services)
	_, err = r.Resolve(t.Context(), resolverapi.ResolveIn{Interface: "io.rubus.Log"})
	require.Equal(t, resolverapi.InterfaceNotFound{Interface: "io.rubus.Log"}, err)
}

func TestLookupStartsALazyService(t *testing.T) {
	r := newRig(t)
	_, err := r.Check(t.Context(), managerapi.CheckIn{Name: "com.example.Print"})
	require.NoError(t, err)
	require.Empty(t, r.activated)

	address := make(chan string)
	go func() {
		out, _ := r.Resolve(t.Context(), resolverapi.ResolveIn{Interface: "com.example.Print"})
		address <- out.Address
	}()
	require.Equal(t, "printer", <-r.activated)
	require.Equal(t, "printer", <-r.activated, "the first request may have met it on its way out")
	r.add("printer", "com.example.Print", "").Next()
	require.Equal(t, "unix:/run/rubus/printer/varlink", <-address)
}
