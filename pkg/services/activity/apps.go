package activity

import (
	"context"
	"encoding/json"
	"iter"
	"path/filepath"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/api/broadcastapi"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

// postTime is how long Deliver waits for an app to take a message.
const postTime = respondTime + 5*time.Second

func (s *service) Attach(ctx context.Context, in activityapi.AttachIn, send func(activityapi.AttachOut) error) error {
	caller := ipc.CallerOf(ctx)
	r, found := s.find(ctx, caller.Name, "")
	runs, err := upstream.First(ctx, s.init.WatchApps) // the app can be quicker than the stream
	if err != nil {
		return err
	} else if !found {
		return activityapi.NotAnApp{}
	}
	var run int64
	s.change(r, func() {
		for _, other := range runs.Apps {
			if other.Name == caller.Name {
				r.observe(other, s.clock.Now())
			}
		}
		if r.Run.PID == int64(caller.PID) {
			run, r.resident = r.Run.StartedMicros, in.Resident
			r.attached++
		}
	})
	if run == 0 {
		return activityapi.NotAnApp{}
	}
	current := func() bool { return r.Run.StartedMicros == run && r.Run.PID != 0 }
	defer s.change(r, func() {
		if current() {
			r.attached--
		}
	})
	var sent *activityapi.Command
	return r.changed.Until(ctx, func() (bool, error) {
		s.mu.Lock()
		flight, alive := r.Flight, current()
		s.mu.Unlock()
		if !alive || flight == nil || flight == sent {
			return !alive, nil
		}
		sent = flight
		return false, send(activityapi.AttachOut{Command: *flight})
	})
}

func (s *service) Done(ctx context.Context, in activityapi.DoneIn) error {
	r, found := s.find(ctx, ipc.CallerOf(ctx).Name, "")
	if !found {
		return activityapi.NotAnApp{}
	} else if len(in.Interface) > names.MaxDotted {
		return ipc.LimitExceeded{Limit: "bytes in an interface's name", Maximum: names.MaxDotted}
	}
	s.change(r, func() {
		if r.Flight == nil || r.Flight.ID != in.ID {
			return
		}
		if intent := r.Flight.Intent; intent != nil && r.Components[intent.Service] != nil {
			r.Components[intent.Service].done(r.Flight, in)
		}
		r.land()
		r.since = s.clock.Now()
	})
	return nil
}

func (s *service) Deliver(ctx context.Context, in activityapi.DeliverIn) (out activityapi.DeliverOut, err error) {
	r, found := s.find(ctx, in.App, "")
	if !found {
		return out, activityapi.NoSuchApp{Name: in.App}
	}
	l := &letter{Message: in.Message}
	// It is taken back unless the app has it.
	withdraw := func() (waiting bool) {
		s.change(r, func() {
			waiting = slices.Contains(r.Mail, l)
			r.Mail = slices.DeleteFunc(r.Mail, func(other *letter) bool { return other == l })
		})
		return waiting
	}
	s.change(r, func() { r.Mail = append(r.Mail, l) })
	defer withdraw()
	for giveUp := time.After(postTime); ; {
		changed := r.changed.Next()
		s.mu.Lock()
		handled, hopeless := l.handled, r.Run.Stopped || r.entry.App.Problem != "" || s.records[in.App] != r
		s.mu.Unlock()
		if handled || hopeless {
			return activityapi.DeliverOut{Delivered: handled}, nil
		}
		select {
		case <-changed:
		case <-giveUp:
			if withdraw() {
				return out, nil
			}
		case <-ctx.Done():
			return out, ctx.Err()
		}
	}
}

// relay wakes the apps that wait for a broadcast. It notes the last, so that a sticky one comes once in a boot.
func (s *service) relay(ctx context.Context) error {
	cursor := durable.Open[int64](filepath.Join(s.dir, "relayed"), recordVersion)
	open := func(ctx context.Context) iter.Seq2[broadcastapi.RelayOut, error] {
		return s.broadcasts.Relay(ctx, broadcastapi.RelayIn{After: cursor.Get()})
	}
	return upstream.Follow(ctx, open, func(out broadcastapi.RelayOut) error {
		s.catchUp(ctx, out.Broadcast)
		s.mu.Lock()
		defer s.mu.Unlock()
		b := out.Broadcast
		for _, r := range s.records {
			if r.Run.Stopped || !slices.Contains(r.entry.WakeOn, b.Action) || (out.Permission != "" && !slices.Contains(r.entry.App.Granted, out.Permission)) {
				continue
			}
			if len(r.Mail) >= maxMail && r.Mail[0].Message.Kind == "broadcast" {
				r.Mail = r.Mail[1:]
			} else if len(r.Mail) > 2*maxMail { // an alarm or a job is at the front, for no longer than postTime
				continue
			}
			r.Mail = append(r.Mail, &letter{Message: activityapi.Message{Kind: "broadcast", Name: b.Action, Extras: b.Extras, Sender: b.Sender}})
			s.advance(r)
		}
		if b.Sticky {
			cursor.Note(func(int64) int64 { return b.ID })
		}
		return nil
	})
}

// catchUp waits for the app that a broadcast announces. The list of apps comes by another stream,
// and while that is behind, the broadcasts that follow would pass the app by.
func (s *service) catchUp(ctx context.Context, b broadcastapi.Broadcast) {
	var app system.PackageEvent
	announces := b.Action == system.ActionPackageAdded || b.Action == system.ActionPackageReplaced
	if !announces || json.Unmarshal(b.Extras, &app) != nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, listTime)
	defer cancel()
	_ = s.listed.Until(ctx, func() (bool, error) { // or it has gone again
		s.mu.Lock()
		defer s.mu.Unlock()
		r := s.records[app.Name]
		return r != nil && r.entry.App.Version == app.Version, nil
	})
}
