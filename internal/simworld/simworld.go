// Package simworld lets a user set what the simulated chips measure.
package simworld

import (
	"context"

	"github.com/rubus-os/rubus/api/worldapi"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chipsim"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// Bind returns rubus.sim.World.
func Bind(world *chipsim.World) ipc.Interface { return worldapi.Bind(server{world}) }

type server struct{ world *chipsim.World }

func (s server) Get(context.Context) (worldapi.GetOut, error) {
	values := map[string]float64{}
	for _, name := range chipsim.Names() {
		values[name] = s.world.Get(name)
	}
	return worldapi.GetOut{Values: values}, nil
}

func (s server) Set(_ context.Context, in worldapi.SetIn) error {
	if err := s.world.Set(in.Values); err != nil {
		return ipc.InvalidParameter{Parameter: "values", Reason: err.Error()}
	}
	return nil
}
