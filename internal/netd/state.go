package netd

import (
	"errors"
	"io/fs"
	"log/slog"
	"maps"
	"path/filepath"
	"reflect"
	"time"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/dhcp"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/netconf"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/pkg/hal/network"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const stateVersion = 1

type byLink = map[string]netdapi.Addressing

// settings is what the image gives each link, and what has been set since.
type settings struct {
	defaults byLink
	stored   *durable.Value[byLink]
}

func loadSettings(config Config) *settings {
	s := &settings{stored: durable.Open[byLink](filepath.Join(config.Home, "links.json"), stateVersion)}
	file, err := textfile.Read(config.Defaults)
	if err == nil {
		s.defaults, _, err = netconf.ParseFile(file) // each link reports its own doubts
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		slog.Error("the image's settings are passed over", "err", err)
	}
	return s
}

func (s *settings) of(name string) netdapi.Addressing {
	if addressing, ok := s.stored.Get()[name]; ok {
		return addressing
	}
	return s.defaults[name]
}

func (s *settings) set(name string, addressing netdapi.Addressing) error {
	return s.stored.Update(func(stored byLink) (byLink, error) {
		next := byLink{}
		maps.Copy(next, stored)
		// What agrees with the image is not kept, and so follows a later image.
		if next[name] = addressing; reflect.DeepEqual(addressing, s.defaults[name]) {
			delete(next, name)
		}
		if len(next) > netconf.MaxLinks {
			return nil, ipc.LimitExceeded{Limit: "links with settings", Maximum: netconf.MaxLinks}
		}
		if len(next)+len(stored) == 0 {
			return stored, nil
		}
		return next, nil
	}, failed)
}

// runState lets a restarted daemon go on with the leases and the order that it had.
type runState struct {
	Preferred []string
	Leases    map[int]heldLease // by the link's index
}

type heldLease struct {
	dhcp.Lease
	Carriers int
	// Since is its start on the boot clock.
	Since time.Duration
}

func runFile(dir string) string { return filepath.Join(dir, "state.json") }

func loadRunState(dir string) runState {
	state, _ := durable.Load[runState](runFile(dir), stateVersion) // without it, all starts over
	return state
}

func (s runState) leaseOf(link network.Link) *dhcp.Lease {
	held, ok := s.Leases[link.Index]
	age := bootclock.Now() - held.Since
	if !ok || held.Carriers != link.Carriers || age >= held.Expiry {
		return nil
	}
	held.Start = time.Now().Add(-age)
	return &held.Lease
}

func (d *Daemon) saveRunState() {
	state := runState{d.preferred, map[int]heldLease{}}
	for index, l := range d.links {
		if l.attachment != nil && l.lease != nil {
			state.Leases[index] = heldLease{*l.lease, l.Carriers, bootclock.Now() - time.Since(l.lease.Start)}
		}
	}
	if err := durable.Save(runFile(d.config.RunDir), stateVersion, state); err != nil {
		slog.Warn("cannot note the leases", "err", err)
	}
}
