package wifi

import (
	"context"
	"slices"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/wificonf"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// settled waits until the machine has heard from wifid, so that a restart shows no state that never was.
func (s *service) settled(ctx context.Context) error {
	return s.changed.Until(ctx, func() (bool, error) { return s.current().State != "", nil })
}

func (s *service) GetStatus(ctx context.Context) (wifiapi.GetStatusOut, error) {
	err := s.settled(ctx)
	return wifiapi.GetStatusOut{Status: s.current()}, err
}

func (s *service) Watch(ctx context.Context, send func(wifiapi.WatchOut) error) error {
	if err := s.settled(ctx); err != nil {
		return err
	}
	return change.Stream(ctx, &s.changed, func() wifiapi.WatchOut { return wifiapi.WatchOut{Status: s.current()} }, send)
}

// update stores a change, and returns once the machine has acted on it.
func (s *service) update(ctx context.Context, edit func(stored) (stored, error)) error {
	if err := s.store.update(edit); err != nil {
		return err
	}
	done := make(chan struct{})
	if err := s.machine.Send(settingsChanged{done}); err != nil {
		return err
	}
	select {
	case <-done:
	case <-s.machine.ctx.Done(): // the next run reads the change
	case <-ctx.Done():
	}
	return nil
}

func (s *service) SetEnabled(ctx context.Context, in wifiapi.SetEnabledIn) error {
	return s.update(ctx, func(now stored) (stored, error) {
		now.Off = !in.Enabled
		return now, nil
	})
}

func (s *service) SetRegion(ctx context.Context, in wifiapi.SetRegionIn) error {
	return s.update(ctx, func(now stored) (_ stored, err error) {
		if now.Region, err = wificonf.CheckRegion(in.Region); err != nil {
			return now, ipc.InvalidParameter{Parameter: "region", Reason: err.Error()}
		}
		return now, nil
	})
}

func (s *service) SetPowerSave(ctx context.Context, in wifiapi.SetPowerSaveIn) error {
	return s.update(ctx, func(now stored) (stored, error) {
		now.PowerSave = in.Enabled
		return now, nil
	})
}

func (s *service) saved() (list []wifiapi.Saved) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, n := range s.store.Get().byPriority() {
		list = append(list, wifiapi.Saved{
			ID: n.ID, SSID: wificonf.Show(n.SSIDHex), SSIDHex: n.SSIDHex, Security: n.Security, Hidden: n.Hidden, Priority: n.Priority,
			Enabled: !n.Disabled, Adhoc: n.Adhoc, Addressing: n.addressing(), File: n.File, Failure: s.failures[n.ID],
			Limits: n.Limits,
		})
	}
	return list
}

func (n network) addressing() wifiapi.Addressing {
	if n.Addressing == nil {
		return wifiapi.Addressing{}
	}
	return *n.Addressing
}

func (s *service) List(ctx context.Context) (wifiapi.ListOut, error) {
	err := s.settled(ctx)
	return wifiapi.ListOut{Networks: s.saved()}, err
}

func check(n wifiapi.Network) (wifiapi.Network, error) {
	n, err := wificonf.Check(n)
	if err != nil {
		return n, ipc.InvalidParameter{Parameter: "network", Reason: err.Error()}
	}
	return n, nil
}

func (s *service) Add(ctx context.Context, in wifiapi.AddIn) (out wifiapi.AddOut, err error) {
	n, err := check(in.Network)
	if err != nil {
		return out, err
	}
	err = s.update(ctx, func(now stored) (stored, error) {
		out.ID = now.idFor(n)
		return now.with(network{Network: n, ID: out.ID})
	})
	return out, err
}

// edit changes one saved network.
func (s *service) edit(ctx context.Context, id int64, edit func(list []network, i int) []network) error {
	return s.update(ctx, func(now stored) (stored, error) {
		i := slices.IndexFunc(now.Networks, func(n network) bool { return n.ID == id })
		if i < 0 {
			return now, wifiapi.NoSuchNetwork{ID: id}
		}
		now.Networks = edit(slices.Clone(now.Networks), i)
		return now, nil
	})
}

func (s *service) EnableNetwork(ctx context.Context, in wifiapi.EnableNetworkIn) error {
	return s.edit(ctx, in.ID, func(list []network, i int) []network {
		list[i].Disabled = !in.Enabled
		return list
	})
}

func (s *service) SetPriority(ctx context.Context, in wifiapi.SetPriorityIn) error {
	if err := wificonf.CheckPriority(in.Priority); err != nil {
		return ipc.InvalidParameter{Parameter: "priority", Reason: err.Error()}
	}
	return s.edit(ctx, in.ID, func(list []network, i int) []network {
		list[i].Priority = in.Priority
		return list
	})
}

func (s *service) Forget(ctx context.Context, in wifiapi.ForgetIn) error {
	return s.edit(ctx, in.ID, func(list []network, i int) []network { return slices.Delete(list, i, i+1) })
}

func (s *service) Join(ctx context.Context, in wifiapi.JoinIn) (out wifiapi.JoinOut, err error) {
	r := &request{outcome: make(chan error, 1)}
	if r.network, err = s.wanted(in); err != nil {
		return out, err
	}
	if err := s.machine.Send(joinRequested{r}); err != nil {
		return out, err
	}
	select {
	case err := <-r.outcome:
		return wifiapi.JoinOut{Link: r.link}, err
	case <-s.machine.ctx.Done():
		return out, wifiapi.NotNow{Reason: "the service is stopping"}
	case <-ctx.Done():
		return out, ctx.Err()
	}
}

// wanted returns the network that a Join names. A new one has its id, but is not saved yet.
func (s *service) wanted(in wifiapi.JoinIn) (n network, err error) {
	if (in.Network == nil) == (in.ID == 0) {
		return n, ipc.InvalidParameter{Parameter: "network", Reason: "give either a network or the id of a saved one"}
	}
	if in.Network == nil {
		n, found := s.store.Get().find(in.ID)
		if n.Disabled = false; !found {
			return n, wifiapi.NoSuchNetwork{ID: in.ID}
		}
		return n, nil
	}
	if n.Network, err = check(*in.Network); err != nil {
		return n, err
	}
	n.Disabled = false
	s.store.Note(func(now stored) stored {
		n.ID = now.idFor(n.Network)
		_, err = now.with(n) // only to see that there is room
		return now
	})
	return n, err
}
