// Package netstats is the service that counts what each interface carries, over reboots.
package netstats

import (
	"context"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/netstatsapi"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/services"
)

const (
	fileVersion = 1
	// pollEvery bounds what is lost when an interface is pulled out, and saveEvery what is lost in a power cut.
	pollEvery = time.Minute
	saveEvery = 30 * time.Minute
	// lastPollTime keeps a netd that is away from holding up a shutdown.
	lastPollTime  = time.Second
	maxDays       = 62
	maxInterfaces = 32
)

// daemonAPI is the service's view of netd.
type daemonAPI interface {
	GetCounters(context.Context) (netdapi.GetCountersOut, error)
}

// An account is kept with the counters that it includes, so that a restart counts nothing twice and misses nothing.
type account struct {
	Counted netstatsapi.Interface `json:"counted"`
	Upto    netdapi.Counters      `json:"upto"`
}

type accounts = map[string]account

type service struct {
	services.Base
	daemon daemonAPI
	home   string
	file   *durable.Value[accounts]
	// polling keeps readings in their order.
	polling sync.Mutex

	mu       sync.Mutex
	accounts accounts // replaced, never changed
}

// New returns the service, which keeps its counts in home.
func New(daemon daemonAPI, home string) services.Service { return &service{daemon: daemon, home: home} }

func (s *service) Start(_ context.Context, host services.Host) error {
	s.file = durable.Open[accounts](filepath.Join(s.home, "networkstats.json"), fileVersion)
	s.accounts = s.file.Get()
	host.Go(func(ctx context.Context) error {
		for saved := time.Now(); process.Sleep(ctx, pollEvery); {
			_ = s.poll(ctx, nil) // if netd is away, the next poll makes up for it
			if time.Since(saved) >= saveEvery {
				saved = time.Now()
				s.save()
			}
		}
		return nil
	})
	return host.Publish(netstatsapi.Bind(s))
}

func (s *service) Stop(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, lastPollTime)
	defer cancel()
	_ = s.poll(ctx, nil) // what has been counted is saved all the same
	s.save()
	return nil
}

func (s *service) current() accounts {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.accounts
}

func (s *service) save() { s.file.Note(func(accounts) accounts { return s.current() }) }

// poll brings the accounts up to date, and then lets edit change them.
func (s *service) poll(ctx context.Context, edit func(accounts) error) error {
	s.polling.Lock()
	defer s.polling.Unlock()
	out, err := s.daemon.GetCounters(ctx)
	if err != nil {
		return err
	}
	next := accounts{}
	maps.Copy(next, s.current())
	for _, c := range out.Counters {
		next[c.Link] = next[c.Link].upTo(c)
	}
	for _, name := range slices.Sorted(maps.Keys(next)) { // the first that are gone make room
		if len(next) > maxInterfaces && !slices.ContainsFunc(out.Counters, func(c netdapi.Counters) bool { return c.Link == name }) {
			delete(next, name)
		}
	}
	if edit != nil {
		if err := edit(next); err != nil {
			return err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.accounts = next
	return nil
}

func opened(c netdapi.Counters) netstatsapi.Interface {
	return netstatsapi.Interface{Name: c.Link, SinceMicros: time.Now().UnixMicro()}
}

func (a account) upTo(c netdapi.Counters) account {
	if a.Counted.Name == "" {
		a.Counted = opened(c)
	}
	before := a.Upto
	if c.Epoch != before.Epoch || c.Received < before.Received || c.Sent < before.Sent { // some drivers start over with the link
		before = netdapi.Counters{}
	}
	add := func(u netstatsapi.Usage) netstatsapi.Usage {
		return netstatsapi.Usage{
			Received: u.Received + c.Received - before.Received, ReceivedPackets: u.ReceivedPackets + max(0, c.ReceivedPackets-before.ReceivedPackets),
			Sent: u.Sent + c.Sent - before.Sent, SentPackets: u.SentPackets + max(0, c.SentPackets-before.SentPackets),
		}
	}
	if a.Upto = c; add(netstatsapi.Usage{}) == (netstatsapi.Usage{}) {
		return a
	}
	today, days := time.Now().UTC().Format(time.DateOnly), map[string]netstatsapi.Usage{}
	maps.Copy(days, a.Counted.Days)
	if _, begun := days[today]; !begun && len(days) >= maxDays {
		delete(days, slices.Min(slices.Collect(maps.Keys(days))))
	}
	days[today] = add(days[today])
	a.Counted.Total, a.Counted.Days = add(a.Counted.Total), days
	return a
}

func (s *service) list() (list []netstatsapi.Interface) {
	now := s.current()
	for _, name := range slices.Sorted(maps.Keys(now)) {
		list = append(list, now[name].Counted)
	}
	return list
}

func (s *service) Dump(w io.Writer) {
	for _, i := range s.list() {
		fmt.Fprintf(w, "%s: %s received, %s sent\n", i.Name, plaintext.Bytes(i.Total.Received), plaintext.Bytes(i.Total.Sent))
	}
}

func (s *service) Get(ctx context.Context) (netstatsapi.GetOut, error) {
	err := s.poll(ctx, nil)
	return netstatsapi.GetOut{Interfaces: s.list()}, err
}

func (s *service) Reset(ctx context.Context, in netstatsapi.ResetIn) error {
	return s.poll(ctx, func(next accounts) error {
		a, known := next[in.Name]
		if !known {
			return netstatsapi.NoSuchInterface(in)
		}
		next[in.Name] = account{opened(a.Upto), a.Upto}
		return s.file.Update(func(accounts) (accounts, error) { return next, nil }, func(err error) error { return netstatsapi.StorageFailed{Reason: err.Error()} })
	})
}
