// Package wifiscan is the service through which apps look for Wi-Fi networks. However many ask, the radio scans once.
package wifiscan

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/api/wifiscanapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/system"
)

const (
	// minPeriod leaves the radio time for traffic, whatever the apps do.
	minPeriod = 5 * time.Second
	maxPeriod = 24 * time.Hour
)

// daemonAPI is the service's view of wifid.
type daemonAPI interface {
	Scan(context.Context, wifidapi.ScanIn) (wifidapi.ScanOut, error)
	WatchScans(context.Context) iter.Seq2[wifidapi.WatchScansOut, error]
}

// broadcaster sends broadcasts.
type broadcaster interface {
	Send(context.Context, system.Message) error
}

type service struct {
	services.Base
	daemon     daemonAPI
	broadcasts broadcaster
	host       services.Host
	changed    change.Signal

	mu     sync.Mutex
	latest wifiscanapi.Result
	heard  time.Time
	// running is the scan under way.
	running          *scan
	scans, listeners int
}

type scan struct{ err error }

// New returns the service.
func New(daemon daemonAPI, broadcasts broadcaster) services.Service {
	return &service{daemon: daemon, broadcasts: broadcasts}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	s.host = host
	started := bootclock.Micros()
	// The scans of the Wi-Fi service count too.
	host.Go(func(ctx context.Context) error {
		return upstream.Follow(ctx, s.daemon.WatchScans, func(out wifidapi.WatchScansOut) error {
			if out.TimeMicros < started {
				return nil
			}
			result := wifiscanapi.Result{TimeMicros: out.TimeMicros}
			for _, ap := range out.AccessPoints {
				result.AccessPoints = append(result.AccessPoints, wifiscanapi.AccessPoint(ap))
			}
			s.change(func() { s.latest, s.heard = result, time.Now() })
			if err := s.broadcasts.Send(ctx, system.Message{Action: system.ActionWifiScanResults, Permission: "network-state"}); err != nil && ctx.Err() == nil {
				slog.Warn("cannot announce a scan", "err", err)
			}
			return nil
		})
	})
	return host.Publish(wifiscanapi.Bind(s))
}

func (s *service) change(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
	s.changed.Notify()
}

func (s *service) Dump(w io.Writer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fmt.Fprintf(w, "%d scans for apps; %d listeners; %d access points in the latest result\n", s.scans, s.listeners, len(s.latest.AccessPoints))
}

// since returns a result that has come after a time, and scans if there is none.
func (s *service) since(ctx context.Context, after time.Time) (result wifiscanapi.Result, err error) {
	var own *scan
	err = s.changed.Until(ctx, func() (bool, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if result = s.latest; s.heard.After(after) {
			return true, nil
		}
		if own == nil || (own != s.running && own.err == nil) {
			own = s.startScan()
		}
		return false, own.err
	})
	if failed, ok := errors.AsType[wifidapi.Failed](err); ok {
		err = wifiscanapi.ScanFailed(failed)
	}
	return result, err
}

// startScan joins the scan under way. That is over once its result has come by the stream, and outlives its first caller.
func (s *service) startScan() *scan {
	if s.running != nil {
		return s.running
	}
	started, before := new(scan), s.latest.TimeMicros
	s.running, s.scans = started, s.scans+1
	s.host.Go(func(ctx context.Context) error {
		_, err := s.daemon.Scan(ctx, wifidapi.ScanIn{})
		if err == nil {
			waiting, cancel := context.WithTimeout(ctx, minPeriod)
			defer cancel()
			err = s.changed.Until(waiting, func() (bool, error) {
				s.mu.Lock()
				defer s.mu.Unlock()
				return s.latest.TimeMicros != before, nil
			})
		}
		s.change(func() { s.running, started.err = nil, err })
		return nil
	})
	return started
}

func (s *service) Scan(ctx context.Context) (wifiscanapi.ScanOut, error) {
	result, err := s.since(ctx, time.Now().Add(-minPeriod))
	return wifiscanapi.ScanOut{Result: result}, err
}

func (s *service) Watch(ctx context.Context, in wifiscanapi.WatchIn, send func(wifiscanapi.WatchOut) error) error {
	if in.PeriodMicros < minPeriod.Microseconds() || in.PeriodMicros > maxPeriod.Microseconds() {
		return ipc.InvalidParameter{Parameter: "period_us", Reason: fmt.Sprintf("it must be from %v to %v", minPeriod, maxPeriod)}
	}
	s.change(func() { s.listeners++ })
	defer s.change(func() { s.listeners-- })
	period := time.Duration(in.PeriodMicros) * time.Microsecond
	// A result from the second half of a listener's wait serves it, so listeners fall into step.
	for wait := time.Duration(0); process.Sleep(ctx, wait); {
		result, err := s.since(ctx, time.Now().Add(-max(period/2, minPeriod)))
		if wait = minPeriod; err == nil {
			if wait, err = period, send(wifiscanapi.WatchOut{Result: result}); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}
