// Package timekeeper is the service that keeps the clock right, and knows the time zone.
package timekeeper

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"net"
	"net/netip"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/timeapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
	"github.com/rubus-os/rubus/pkg/system"
)

const (
	settingsVersion = 1
	maxServers      = 8
)

// daemonAPI is the service's view of netd.
type daemonAPI interface {
	Watch(context.Context) iter.Seq2[netdapi.WatchOut, error]
	QueryTime(context.Context, netdapi.QueryTimeIn) (netdapi.QueryTimeOut, error)
	AdjustClock(context.Context, netdapi.AdjustClockIn) error
}

// broadcaster sends broadcasts.
type broadcaster interface {
	Send(context.Context, system.Message) error
}

type settings struct {
	Manual  bool     `json:"manual,omitempty"`
	Servers []string `json:"servers,omitempty"`
	Zone    string   `json:"zone,omitempty"`
}

type service struct {
	services.Base
	host         services.Host
	daemon       daemonAPI
	broadcasts   broadcaster
	home, runDir string
	built        time.Time
	settings     *durable.Value[settings]
	// answer outlives a restart of the service, so that a good clock stays one.
	answer *durable.Value[answer]
	// rtc is nil if board.toml declares none.
	rtc *realTime
	// sourcesChanged is told of links and settings, and zoneChanged of the zone.
	sourcesChanged, zoneChanged change.Signal
	// adjusting is held from a question to its correction, and while the zone changes.
	adjusting, zoning sync.Mutex

	mu      sync.Mutex
	links   []netdapi.Link
	zone    zone
	problem string
}

// New returns the service. It keeps its settings in home, and the zone's file in runDir. No true time is before built.
func New(daemon daemonAPI, broadcasts broadcaster, home, runDir string, built time.Time) services.Service {
	return &service{daemon: daemon, broadcasts: broadcasts, home: home, runDir: runDir, built: built}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	s.settings = durable.Open[settings](filepath.Join(s.home, "time.json"), settingsVersion)
	s.answer = durable.Open[answer](filepath.Join(s.runDir, "time.json"), settingsVersion)
	z, err := loadZone(s.settings.Get().Zone)
	if err != nil {
		slog.Error("the time zone is passed over", "err", err)
		z, _ = loadZone("") // UTC is always there
	}
	s.install(z)
	host.Go(func(ctx context.Context) error {
		return upstream.Follow(ctx, s.daemon.Watch, func(out netdapi.WatchOut) error {
			s.locked(func() { s.links = out.Links })
			s.sourcesChanged.Notify()
			return nil
		})
	})
	if s.host = host; s.rtc == nil {
		host.Go(s.keep)
	} else { // BootPhase goes on from here
		s.rtc.source = durable.Open[source](filepath.Join(s.runDir, "time-source.json"), settingsVersion)
	}
	return host.Publish(timeapi.Bind(s))
}

func (s *service) locked(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

func (s *service) status() timeapi.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	now, set, last := time.Now(), s.settings.Get(), s.answer.Get()
	_, offset := now.In(s.zone.Location).Zone()
	return timeapi.Status{
		NowMicros: now.UnixMicro(), Synchronised: last.fresh(), Server: last.Server, AnsweredMicros: last.AtMicros, OffsetMicros: last.Offset.Microseconds(),
		Problem: s.problem, Automatic: !set.Manual, Servers: set.Servers, Zone: s.zone.String(), ZoneOffset: int64(offset),
		Rtc: s.rtc.describe(),
	}
}

func (s *service) Dump(w io.Writer) {
	status := s.status()
	fmt.Fprintf(w, "zone %s; synchronised: %v; servers: %v\n", status.Zone, status.Synchronised, s.sources())
	if status.Server != "" {
		fmt.Fprintf(w, "%s was %v ahead\n", status.Server, time.Duration(status.OffsetMicros)*time.Microsecond)
	}
	if status.Problem != "" {
		fmt.Fprintln(w, "problem:", status.Problem)
	}
	if status.Rtc != nil {
		fmt.Fprintf(w, "real-time clock: %+v\n", *status.Rtc)
	}
}

func (s *service) GetStatus(context.Context) (timeapi.GetStatusOut, error) {
	return timeapi.GetStatusOut{Status: s.status()}, nil
}

func (s *service) update(edit func(*settings)) error {
	return s.settings.Update(func(now settings) (settings, error) {
		edit(&now)
		return now, nil
	}, func(err error) error { return timeapi.StorageFailed{Reason: err.Error()} })
}

var hostName = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[A-Za-z0-9]([A-Za-z0-9.-]{0,251}[A-Za-z0-9.])?$`) })

func validServer(server string) bool {
	if host, port, err := net.SplitHostPort(server); err == nil {
		if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 {
			return false
		}
		server = host
	}
	_, err := netip.ParseAddr(server)
	return (err == nil && !strings.Contains(server, "%")) || hostName().MatchString(server)
}

func (s *service) SetServers(_ context.Context, in timeapi.SetServersIn) error {
	if len(in.Servers) > maxServers {
		return ipc.LimitExceeded{Limit: "time servers", Maximum: maxServers}
	}
	if i := slices.IndexFunc(in.Servers, func(server string) bool { return !validServer(server) }); i >= 0 {
		return ipc.InvalidParameter{Parameter: "servers", Reason: fmt.Sprintf("%q is not a host, or a host and port", in.Servers[i])}
	}
	defer s.sourcesChanged.Notify()
	return s.update(func(now *settings) { now.Manual, now.Servers = !in.Automatic, in.Servers })
}

func (s *service) SetTime(ctx context.Context, in timeapi.SetTimeIn) error {
	wanted, asked := time.UnixMicro(in.NowMicros), time.Now()
	if year := wanted.UTC().Year(); year < 2000 || year >= 2100 {
		return ipc.InvalidParameter{Parameter: "now_us", Reason: "it must be from the year 2000 to 2099"}
	}
	ctx = context.WithoutCancel(ctx)
	s.adjusting.Lock()
	defer s.adjusting.Unlock()
	err := s.step(ctx, wanted.Add(time.Since(asked)).Sub(time.Now().Round(0)), false)
	if err == nil { // the next thing may be that the plug is pulled
		s.passOn(ctx)
	}
	if failed, ok := errors.AsType[netdapi.Failed](err); ok {
		return timeapi.CannotSet(failed)
	}
	return err
}

func (s *service) announce(ctx context.Context, message system.Message) {
	if err := s.broadcasts.Send(ctx, message); err != nil && ctx.Err() == nil {
		slog.Warn("cannot announce a change of the time", "err", err)
	}
}
