// Package diskstats is the service that measures /perm and warns when it runs
// low, as Android's DiskStats and DeviceStorageMonitor do.
package diskstats

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/diskstatsapi"
	"github.com/rubus-os/rubus/api/voldapi"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/system"
)

const checkEvery = time.Minute

// daemonAPI is the service's view of vold.
type daemonAPI interface {
	Measure(context.Context, voldapi.MeasureIn) (voldapi.MeasureOut, error)
}

// broadcaster sends broadcasts.
type broadcaster interface {
	Send(context.Context, system.Message) error
	SendSticky(context.Context, system.Message) error
	RemoveSticky(ctx context.Context, action string) error
}

type service struct {
	services.Base
	daemon     daemonAPI
	broadcasts broadcaster

	mu        sync.Mutex
	last      voldapi.MeasureOut
	low, told bool
}

// New returns the service.
func New(daemon daemonAPI, broadcasts broadcaster) services.Service {
	return &service{daemon: daemon, broadcasts: broadcasts}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	host.Go(func(ctx context.Context) error {
		for next := true; next; next = process.Sleep(ctx, checkEvery) {
			_, _ = s.measure(ctx, false) // if vold is away, the next check makes up for it
		}
		return nil
	})
	return host.Publish(diskstatsapi.Bind(s))
}

func (s *service) Dump(w io.Writer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fmt.Fprintf(w, "%s free of %s; low: %v; written to the card since boot: %s\n",
		plaintext.Bytes(s.last.Free), plaintext.Bytes(s.last.Total), s.low, plaintext.Bytes(s.last.Written))
}

func (s *service) Get(ctx context.Context) (diskstatsapi.GetOut, error) { return s.measure(ctx, true) }

func (s *service) measure(ctx context.Context, homes bool) (diskstatsapi.GetOut, error) {
	m, err := s.daemon.Measure(ctx, voldapi.MeasureIn{Homes: homes})
	if err != nil {
		return diskstatsapi.GetOut{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	// Low is below 5 %, or 500 MiB on a large card. It ends a quarter above that, so that it does not flutter.
	bytes, files := min(m.Total/20, 500<<20), m.TotalFiles/20
	if s.low {
		bytes, files = bytes+bytes/4, files+files/4
	}
	if low := m.Free < bytes || m.FreeFiles < files; low != s.low || !s.told {
		if err := s.announce(ctx, low); err != nil {
			slog.Warn("cannot announce the state of /perm", "err", err)
		} else {
			s.low, s.told = low, true
		}
	}
	s.last = m
	return diskstatsapi.GetOut{
		Total: m.Total, Free: m.Free, Low: s.low, Written: m.Written, WrittenEver: m.WrittenEver, Homes: m.Homes,
		TotalFiles: m.TotalFiles, FreeFiles: m.FreeFiles, HomeFiles: m.HomeFiles, Unreadable: m.Unreadable,
	}, nil
}

func (s *service) announce(ctx context.Context, low bool) error {
	if low {
		slog.Warn("/perm is low on space")
		return s.broadcasts.SendSticky(ctx, system.Message{Action: system.ActionStorageLow})
	}
	// Also at the start: an earlier run may have left it.
	if err := s.broadcasts.RemoveSticky(ctx, system.ActionStorageLow); err != nil || !s.low {
		return err
	}
	return s.broadcasts.Send(ctx, system.Message{Action: system.ActionStorageOK})
}
