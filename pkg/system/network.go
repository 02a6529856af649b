package system

import (
	"context"
	"iter"
	"reflect"
	"slices"

	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/api/ethernetapi"
	"github.com/rubus-os/rubus/api/netstatsapi"
)

// The features of an image that has netd, and of a board that has a wired interface.
const (
	FeatureNetwork  = "network"
	FeatureEthernet = "ethernet"
)

// ActionConnectivityChanged is sticky. Its extras are a [connectivityapi.Status], and
// receiving it needs the permission "network-state".
const ActionConnectivityChanged = "io.rubus.ConnectivityChanged"

// ConnectivityManager tells of the networks. It needs the permission "network-state".
type ConnectivityManager struct {
	service connectivityapi.Client
	stats   netstatsapi.Client
}

// Connectivity returns the connectivity manager.
func (s *System) Connectivity() ConnectivityManager {
	return ConnectivityManager{connectivityapi.NewClient(s.Service(connectivityapi.Name)), netstatsapi.NewClient(s.Service(netstatsapi.Name))}
}

// Networks returns the networks that have an address. Traffic takes the first.
func (m ConnectivityManager) Networks(ctx context.Context) ([]connectivityapi.Network, error) {
	out, err := m.service.GetStatus(ctx)
	return out.Status.Networks, err
}

// Watch yields the networks, at once and after every change.
func (m ConnectivityManager) Watch(ctx context.Context) iter.Seq2[[]connectivityapi.Network, error] {
	return follow(ctx,
		func() iter.Seq2[connectivityapi.WatchOut, error] { return m.service.Watch(ctx) },
		func(out connectivityapi.WatchOut) []connectivityapi.Network { return out.Status.Networks })
}

// Await waits until the default network is validated.
func (m ConnectivityManager) Await(ctx context.Context) (connectivityapi.Network, error) {
	for networks, err := range m.Watch(ctx) {
		if err != nil {
			return connectivityapi.Network{}, err
		}
		if len(networks) > 0 && networks[0].Validation == connectivityapi.ValidationValidated {
			return networks[0], nil
		}
	}
	return connectivityapi.Network{}, ctx.Err()
}

// NetworkChange is what has happened to a network.
type NetworkChange string

// The changes.
const (
	NetworkAvailable NetworkChange = "available"
	NetworkChanged   NetworkChange = "changed"
	NetworkLost      NetworkChange = "lost"
)

// NetworkEvent is a change of one network. One that is lost is as it was last.
type NetworkEvent struct {
	Change  NetworkChange
	Network connectivityapi.Network
}

// Events is Android's NetworkCallback: it yields each network that there is as
// available, and then each change. A restart of the service is no change.
func (m ConnectivityManager) Events(ctx context.Context) iter.Seq2[NetworkEvent, error] {
	return func(yield func(NetworkEvent, error) bool) {
		var before []connectivityapi.Network
		for now, err := range m.Watch(ctx) {
			if err != nil {
				yield(NetworkEvent{}, err)
				return
			}
			for _, event := range networkEvents(before, now) {
				if !yield(event, nil) {
					return
				}
			}
			before = now
		}
	}
}

func networkEvents(before, now []connectivityapi.Network) (events []NetworkEvent) {
	index := func(list []connectivityapi.Network, n connectivityapi.Network) int {
		return slices.IndexFunc(list, func(other connectivityapi.Network) bool { return other.Interface == n.Interface })
	}
	for _, n := range before {
		if index(now, n) < 0 {
			events = append(events, NetworkEvent{NetworkLost, n})
		}
	}
	for _, n := range now {
		if i := index(before, n); i < 0 {
			events = append(events, NetworkEvent{NetworkAvailable, n})
		} else if !reflect.DeepEqual(before[i], n) {
			events = append(events, NetworkEvent{NetworkChanged, n})
		}
	}
	return events
}

// Usage returns what each interface has carried, over reboots.
func (m ConnectivityManager) Usage(ctx context.Context) ([]netstatsapi.Interface, error) {
	out, err := m.stats.Get(ctx)
	return out.Interfaces, err
}

// EthernetManager tells of the wired interfaces. It needs the permission "network-state".
type EthernetManager struct {
	system  *System
	service ethernetapi.Client
}

// Ethernet returns the Ethernet manager.
func (s *System) Ethernet() EthernetManager {
	return EthernetManager{s, ethernetapi.NewClient(s.Service(ethernetapi.Name))}
}

// Interfaces returns the wired interfaces, which may be none.
func (m EthernetManager) Interfaces(ctx context.Context) ([]ethernetapi.Interface, error) {
	if present, err := m.system.HasFeature(ctx, FeatureEthernet); !present {
		return nil, err
	}
	out, err := m.service.List(ctx)
	return out.Interfaces, err
}

// Configure changes and keeps how an interface gets its addresses. It needs the permission "manage-network".
func (m EthernetManager) Configure(ctx context.Context, name string, addressing ethernetapi.Addressing) error {
	return m.service.Configure(ctx, ethernetapi.ConfigureIn{Name: name, Addressing: addressing})
}
