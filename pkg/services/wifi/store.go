package wifi

import (
	"cmp"
	"path/filepath"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/wificonf"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const storeVersion = 1

// A network is a saved one, as [wificonf.Check] leaves it.
type network struct {
	wifiapi.Network `json:"network"`
	ID              int64  `json:"id"`
	File            string `json:"file,omitempty"`
}

// rank puts an ad-hoc network behind the others of its priority: it can always be created, and would never be left.
func (n network) rank() int64 {
	if n.Adhoc {
		return 2*n.Priority - 1
	}
	return 2 * n.Priority
}

type stored struct {
	Off       bool      `json:"off,omitempty"`
	Region    string    `json:"region,omitempty"`
	PowerSave bool      `json:"power_save,omitempty"`
	Networks  []network `json:"networks,omitempty"`
	LastID    int64     `json:"last_id"`
	// Imported has a digest of what each settings file said when it was last taken in.
	Imported map[string]string `json:"imported,omitempty"`
	// Last is the network that was last connected, and Frequency is where.
	Last      int64 `json:"last,omitempty"`
	Frequency int64 `json:"frequency,omitempty"`
	// Handshake is the one that last led to an address.
	Handshake wifiapi.Handshake `json:"handshake,omitempty"`
}

func (s stored) find(id int64) (network, bool) {
	for _, n := range s.Networks {
		if n.ID == id {
			return n, true
		}
	}
	return network{}, false
}

// enabled returns the networks that may be joined, highest priority first.
func (s stored) enabled() []network {
	return slices.DeleteFunc(s.byPriority(), func(n network) bool { return n.Disabled })
}

func (s stored) byPriority() []network {
	return slices.SortedStableFunc(slices.Values(s.Networks), func(a, b network) int { return cmp.Compare(b.rank(), a.rank()) })
}

func (s stored) without(unwanted func(network) bool) stored {
	s.Networks = slices.DeleteFunc(slices.Clone(s.Networks), unwanted)
	return s
}

// with puts a network in the place of those with its name.
func (s stored) with(n network) (stored, error) {
	if s = s.without(func(old network) bool { return old.SSIDHex == n.SSIDHex }); len(s.Networks) >= wificonf.MaxNetworks {
		return s, ipc.LimitExceeded{Limit: "saved networks", Maximum: wificonf.MaxNetworks}
	}
	s.Networks = append(s.Networks, n)
	return s, nil
}

// idFor keeps the id of a saved network that is joined in the same way, and so its link.
func (s *stored) idFor(n wifiapi.Network) int64 {
	for _, old := range s.Networks {
		if old.Priority, old.Disabled = n.Priority, n.Disabled; reflect.DeepEqual(old.Network, n) {
			return old.ID
		}
	}
	s.LastID++
	return s.LastID
}

type store struct {
	*durable.Value[stored]
	checkpoint string
	// unused has the files that were passed over, and the networks that were skipped.
	unused atomic.Pointer[[]string]
}

func openStore(home string) *store {
	return &store{
		Value:      durable.Open[stored](filepath.Join(home, "wifi.json"), storeVersion),
		checkpoint: filepath.Join(home, "wifi-checkpoint.json"),
	}
}

func (s *store) update(edit func(stored) (stored, error)) error {
	return s.Update(edit, func(err error) error { return wifiapi.StorageFailed{Reason: err.Error()} })
}
