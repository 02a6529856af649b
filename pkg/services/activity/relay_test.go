package activity

import (
	"context"
	"iter"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/broadcastapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/installdapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
	"github.com/rubus-os/rubus/pkg/system"
)

// streams is installd, init and the broadcast service.
type streams struct {
	apps       chan installdapi.WatchOut
	broadcasts chan broadcastapi.RelayOut
}

func (s streams) Watch(ctx context.Context) iter.Seq2[installdapi.WatchOut, error] {
	return nettest.From(ctx, s.apps)
}

func (s streams) Relay(ctx context.Context, _ broadcastapi.RelayIn) iter.Seq2[broadcastapi.RelayOut, error] {
	return nettest.From(ctx, s.broadcasts)
}

func (streams) WatchApps(ctx context.Context) iter.Seq2[initapi.WatchAppsOut, error] {
	return nettest.From[initapi.WatchAppsOut](ctx, nil)
}

func (streams) Activate(context.Context, initapi.ActivateIn) error { return nil }
func (streams) Abort(context.Context, initapi.AbortIn) error       { return nil }

func TestABroadcastRightAfterAnInstallReachesTheApp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := streams{make(chan installdapi.WatchOut), make(chan broadcastapi.RelayOut, 2)}
		running := servicetest.Start(t, New(s, s, s, layout.Root(t.TempDir()), t.TempDir()))
		s.apps <- installdapi.WatchOut{}
		added := broadcastapi.Broadcast{Action: system.ActionPackageAdded, Extras: []byte(`{"name": "door", "version": "1"}`)}
		s.broadcasts <- broadcastapi.RelayOut{Broadcast: added}
		s.broadcasts <- broadcastapi.RelayOut{Broadcast: broadcastapi.Broadcast{Action: "com.example.Knock"}}
		synctest.Wait()

		door := installdapi.Entry{App: installdapi.App{Name: "door", Version: "1"}, WakeOn: []string{"com.example.Knock"}}
		s.apps <- installdapi.WatchOut{Entries: []installdapi.Entry{door}}
		synctest.Wait()
		require.Contains(t, running.Dump(), "door: pid 0, 1 messages wait")
	})
}
