package timekeeper

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/pkg/system"
)

const (
	askEvery = 30 * time.Minute
	// The wait after a failure doubles.
	firstRetry, longestRetry = 2 * time.Second, 5 * time.Minute
	// An offset up to slewLimit is worked off gradually, which takes 2000 times as long.
	slewLimit = 500 * time.Millisecond
	// One server alone cannot set a good clock back by more than doubtLimit. A second must be within agreement of it.
	doubtLimit = 10 * time.Second
	agreement  = 2 * time.Second
	// goodFor is how long a clock counts as synchronised. A Pi's drifts by a few seconds in that time.
	goodFor = 24 * time.Hour
)

// publicServers has gokrazy's zone of the NTP pool, and then an address that needs no name server.
var publicServers = []string{"2.gokrazy.pool.ntp.org", "0.gokrazy.pool.ntp.org", "162.159.200.123"} // the last is time.cloudflare.com

// An answer is the last that the clock was set by.
type answer struct {
	Server   string
	AtMicros int64
	Offset   time.Duration
}

func (a answer) fresh() bool {
	return a.Server != "" && bootclock.Micros()-a.AtMicros < goodFor.Microseconds()
}

// sources returns the servers to ask, in order. Without a network there are none.
func (s *service) sources() (servers []string) {
	set := s.settings.Get()
	var offered, gateways []string
	online := false
	s.locked(func() {
		for _, l := range s.links {
			offered, online = append(offered, l.NTP...), online || len(l.Addresses) > 0
			gateways = append(gateways, slices.DeleteFunc(slices.Clone(l.Gateways), func(g string) bool { return strings.Contains(g, ":") })...)
			if len(l.Gateways) > 0 && servers == nil {
				servers = publicServers
			}
		}
	})
	switch {
	case set.Manual || !online:
		return nil
	case len(set.Servers) > 0:
		return set.Servers
	}
	all := slices.Concat(offered, servers, gateways) // many routers tell the time without saying so
	servers = nil
	for _, server := range all {
		if !slices.Contains(servers, server) && len(servers) < maxServers {
			servers = append(servers, server)
		}
	}
	return servers
}

// keep asks when it is due, and at once when there are other servers to ask.
func (s *service) keep(ctx context.Context) error {
	var asked []string
	var due <-chan time.Time
	for retry := firstRetry; ; {
		changed := s.sourcesChanged.Next()
		if servers := s.sources(); !slices.Equal(servers, asked) {
			if asked, due, retry = servers, nil, firstRetry; servers != nil {
				due = time.After(0)
			}
		}
		select {
		case <-ctx.Done():
			return nil
		case <-changed:
			continue
		case <-due:
		}
		err := s.synchronise(ctx, asked)
		if err == nil {
			due, retry = time.After(askEvery), firstRetry
			s.locked(func() { s.problem = "" })
			continue
		}
		s.locked(func() {
			if s.problem == "" && ctx.Err() == nil {
				slog.Warn("the clock cannot be synchronised", "err", err)
			}
			s.problem = err.Error()
		})
		due, retry = time.After(retry), min(2*retry, longestRetry)
	}
}

// synchronise takes the first answer that is plausible, or that a second server confirms.
func (s *service) synchronise(ctx context.Context, servers []string) (problem error) {
	var doubted []time.Duration
	for _, server := range servers {
		err := s.ask(ctx, server, &doubted)
		if err == nil || !slices.Equal(servers, s.sources()) {
			return err
		}
		if failed, ok := errors.AsType[netdapi.Failed](err); ok {
			problem = cmp.Or(problem, fmt.Errorf("%s: %s", server, failed.Reason))
		} else {
			problem = fmt.Errorf("%s: %w", server, err)
		}
	}
	return problem
}

func (s *service) ask(ctx context.Context, server string, doubted *[]time.Duration) error {
	s.adjusting.Lock()
	defer s.adjusting.Unlock()
	out, err := s.daemon.QueryTime(ctx, netdapi.QueryTimeIn{Server: server})
	if err != nil {
		return err
	}
	offset, good := time.Duration(out.OffsetMicros)*time.Microsecond, s.answer.Get().fresh()
	// A router that has just started may tell its own build's time with a straight face.
	implausible := time.Now().Add(offset).Before(s.built.Add(-24*time.Hour)) || (good && offset < -doubtLimit)
	if implausible && !slices.ContainsFunc(*doubted, func(other time.Duration) bool { return (other - offset).Abs() < agreement }) {
		*doubted = append(*doubted, offset)
		return fmt.Errorf("it would set the clock back by %v, and no second server agrees", -offset.Round(time.Second))
	}
	if offset.Abs() > slewLimit {
		err = s.step(ctx, offset, true)
	} else {
		if !good { // init learns from a step, however small, that the clock is no longer its guess
			err = s.daemon.AdjustClock(ctx, netdapi.AdjustClockIn{OffsetMicros: 1})
		}
		err = cmp.Or(err, s.daemon.AdjustClock(ctx, netdapi.AdjustClockIn{OffsetMicros: offset.Microseconds(), Gradually: true, Synchronised: true}))
	}
	if err != nil {
		return err
	}
	if !good {
		slog.Info("the clock is synchronised", "server", server, "offset", offset)
	}
	s.answer.Note(func(answer) answer { return answer{server, bootclock.Micros(), offset} })
	s.passOn(ctx)
	return nil
}

// step needs s.adjusting.
func (s *service) step(ctx context.Context, by time.Duration, synchronised bool) error {
	if err := s.daemon.AdjustClock(ctx, netdapi.AdjustClockIn{OffsetMicros: by.Microseconds(), Synchronised: synchronised}); err != nil {
		return err
	}
	if !synchronised {
		s.answer.Note(func(answer) answer { return answer{} })
	}
	s.announce(ctx, system.Message{Action: system.ActionTimeChanged, Extras: system.TimeChange{StepMicros: by.Microseconds(), Synchronised: synchronised}})
	return nil
}
