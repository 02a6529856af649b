package activity

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/installdapi"
	"github.com/rubus-os/rubus/internal/change"
)

const (
	// The wait after a death grows fourfold, and starts over after a run of healthyAfter.
	firstBackoff, maxBackoff = time.Second, 1024 * time.Second
	healthyAfter             = time.Minute
	// respondTime is how long an app has to attach, and to run each callback.
	respondTime = 20 * time.Second
	idleTime    = 10 * time.Second
	// maxMail is where the oldest broadcast that waits for an app is dropped.
	maxMail = 64
)

// A record is one app. What is exported outlives a restart of systemserver. Times are since the boot.
type record struct {
	UID        int64                 `json:"uid"`
	Digest     string                `json:"digest"`
	Run        initapi.AppRun        `json:"run"`
	Components map[string]*component `json:"components"`
	Mail       []*letter             `json:"mail"`
	// Flight is the command that the app has yet to answer.
	Flight    *activityapi.Command `json:"flight"`
	Backoff   time.Duration        `json:"backoff"`
	NotBefore time.Duration        `json:"not_before"`

	entry   installdapi.Entry
	changed change.Signal
	// edition counts the versions. A binding is to one of them.
	edition int
	// attached counts the open calls of Attach of the present run.
	attached int
	resident bool
	carrying *letter
	// since is when the app was last given something to do, or became idle; waiting says which.
	since   time.Duration
	waiting bool
	timer   *time.Timer
}

type letter struct {
	Message activityapi.Message `json:"message"`
	handled bool
}

func (r *record) self(service string) activityapi.Intent {
	return activityapi.Intent{App: r.entry.App.Name, Service: service}
}

func (r *record) declared(name string) (installdapi.Service, bool) {
	i := slices.IndexFunc(r.entry.Services, func(s installdapi.Service) bool { return s.Name == name })
	if i < 0 {
		return installdapi.Service{}, false
	}
	return r.entry.Services[i], true
}

// describe takes the app as it is now. An upgrade ends its bindings, and treats its starts as any death does.
func (r *record) describe(entry installdapi.Entry) {
	if r.entry = entry; r.Digest != entry.App.Digest {
		r.Digest, r.Backoff, r.NotBefore = entry.App.Digest, 0, 0
		r.edition++
	}
	maps.DeleteFunc(r.Components, func(name string, _ *component) bool {
		_, still := r.declared(name)
		return !still
	})
	for _, s := range entry.Services {
		r.Components[s.Name] = cmp.Or(r.Components[s.Name], &component{Bindings: map[string]*binding{}})
	}
}

// observe takes init's word, which may be late, and may leave out a whole run.
func (r *record) observe(run initapi.AppRun, now time.Duration) {
	newer := run.StartedMicros > r.Run.StartedMicros
	if !newer && (run.StartedMicros < r.Run.StartedMicros || run.PID > r.Run.PID) {
		return
	}
	if r.Run.PID != 0 && (newer || run.PID == 0) {
		r.died(now)
	}
	wasStopped := r.Run.Stopped
	if r.Run = run; newer {
		if r.since = now; run.PID == 0 {
			r.died(now)
		}
	}
	if run.Stopped && !wasStopped { // as by "rubus stop"
		for _, c := range r.Components {
			c.stop()
		}
		r.Backoff, r.NotBefore = 0, 0
	}
}

func (r *record) died(now time.Duration) {
	asked := r.Flight != nil && r.Flight.Call == "idle"
	if asked || now-time.Duration(r.Run.StartedMicros)*time.Microsecond >= healthyAfter {
		r.Backoff = 0
	}
	if !asked {
		r.Backoff = min(max(4*r.Backoff, firstBackoff), maxBackoff)
		r.NotBefore = now + r.Backoff
	}
	for name, c := range r.Components {
		declared, _ := r.declared(name)
		c.died(declared.Restart, r.self(name))
	}
	r.land()
	r.attached = 0
}

// land ends the command in flight. A message that an app has died of is not given to it again.
func (r *record) land() {
	if r.carrying != nil {
		r.carrying.handled = true
	}
	r.Flight, r.carrying, r.waiting = nil, nil, false
}

func (r *record) needed() bool {
	return len(r.Mail) > 0 || slices.ContainsFunc(slices.Collect(maps.Values(r.Components)), func(c *component) bool { return c.needed() || c.Instance != 0 })
}

func (r *record) next(id int64) *activityapi.Command {
	for _, declared := range r.entry.Services {
		if command := r.Components[declared.Name].next(id, declared.Restart, r.self(declared.Name)); command != nil {
			return command
		}
	}
	if len(r.Mail) == 0 {
		return nil
	}
	r.carrying, r.Mail = r.Mail[0], r.Mail[1:]
	return &activityapi.Command{Call: "message", Message: &r.carrying.Message}
}

// A verdict is what the service must do for an app.
type verdict struct {
	activate bool
	// hang says what the app has failed to do.
	hang string
	// again is when to look next, or 0.
	again time.Duration
}

// advance sends the next command, which gets that id, if one is due.
func (r *record) advance(id int64, now time.Duration) (v verdict) {
	for _, c := range r.Components {
		c.settle()
	}
	if r.Flight == nil && now < r.NotBefore {
		return verdict{again: r.NotBefore}
	} else if r.Run.PID == 0 {
		return verdict{activate: r.needed() && !r.Run.Stopped}
	}
	idle := r.attached > 0 && !r.resident && !r.needed()
	if r.attached > 0 && r.Flight == nil {
		if r.Flight = r.next(id); r.Flight == nil && idle && !r.waiting && now >= r.since+idleTime {
			r.Flight = &activityapi.Command{Call: "idle"}
		}
		if r.Flight != nil {
			r.Flight.ID, r.since, r.waiting = id, now, true
		}
	}
	if waiting := r.Flight != nil || (r.attached == 0 && r.needed()); waiting != r.waiting {
		r.since, r.waiting = now, waiting
	}
	switch {
	case !r.waiting && idle:
		return verdict{again: r.since + idleTime}
	case !r.waiting:
		return v
	case now < r.since+respondTime:
		return verdict{again: r.since + respondTime}
	case r.Flight == nil:
		return verdict{hang: "not responding: it has not called app.Run"}
	}
	return verdict{hang: "not responding: " + describe(r.Flight) + " has taken " + respondTime.String()}
}

func describe(c *activityapi.Command) string {
	switch {
	case c.Message != nil:
		return "the " + c.Message.Kind + " " + c.Message.Name
	case c.Intent != nil:
		return c.Call + " of " + c.Intent.Service
	}
	return c.Call
}
