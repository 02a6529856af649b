package systemserver

import (
	"github.com/rubus-os/rubus/api/busdapi"
	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/systemserver"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/services/timekeeper"
)

func newTimekeeper(env systemserver.Env, netd netdapi.Client) services.Service {
	if wiring, _ := boardconf.Load(layout.Current()); wiring.Clock != nil { // boardd warns of a bad one
		sensord := busdapi.NewClient(env.Service(busdapi.Name))
		return timekeeper.NewWithRTC(netd, sensord, env.Broadcasts(), env.Home, env.RunDir, env.Built)
	}
	return timekeeper.New(netd, env.Broadcasts(), env.Home, env.RunDir, env.Built)
}
