package activity

import (
	"maps"
	"slices"

	"github.com/rubus-os/rubus/api/activityapi"
	"github.com/rubus-os/rubus/internal/appconf"
)

const (
	maxRedeliveries = 3
	// maxIntents bounds the unfinished starts of a service, and the distinct intents that it is bound with.
	maxIntents = 64
)

// A component is one service of an app. Its state changes when a command is sent, and not when that is done.
type component struct {
	Started   bool                `json:"started"`
	LastStart int64               `json:"last_start"`
	Starts    []*start            `json:"starts"`
	Bindings  map[string]*binding `json:"bindings"`
	// Instance is the id of the command that created it, and 0 while it does not exist.
	Instance int64 `json:"instance"`
	// Doomed is set once nothing has needed this instance. It is destroyed even if something does again.
	Doomed bool `json:"doomed"`
}

// A start is kept until it is sent, or in a service that redelivers until it is finished.
type start struct {
	ID        int64              `json:"id"`
	Intent    activityapi.Intent `json:"intent"`
	Restarted bool               `json:"restarted"`
	Sent      bool               `json:"sent"`
	Deaths    int                `json:"deaths"`
}

// A binding is the clients that have one action.
type binding struct {
	Intent activityapi.Intent `json:"intent"`
	// Keepers counts those of the clients that have auto_create.
	Clients int `json:"clients"`
	Keepers int `json:"keepers"`
	// The rest is of the present instance.
	answer `json:"answer"`
}

type answer struct {
	// Known is set once the instance has been asked, and Bound until it is told that the last client has left.
	Known, Bound, Rebind bool
	Ready                bool
	Interface            string
}

func (c *component) needed() bool {
	return c.Started || slices.ContainsFunc(slices.Collect(maps.Values(c.Bindings)), func(b *binding) bool { return b.Keepers > 0 })
}

// settle draws the conclusions from a change.
func (c *component) settle() {
	c.Doomed = c.Instance != 0 && (c.Doomed || !c.needed())
	maps.DeleteFunc(c.Bindings, func(_ string, b *binding) bool { return b.Clients == 0 && !b.Known })
}

func (c *component) start(intent activityapi.Intent, restarted bool) {
	c.Started = true
	c.LastStart++
	c.Starts = append(c.Starts, &start{ID: c.LastStart, Intent: intent, Restarted: restarted})
}

func (c *component) stop() (wasStarted bool) {
	wasStarted, c.Started, c.Starts = c.Started, false, nil
	return wasStarted
}

func (c *component) stopSelf(id int64) (stopped bool) {
	if id == 0 || id == c.LastStart {
		c.stop()
	}
	c.Starts = slices.DeleteFunc(c.Starts, func(s *start) bool { return s.Sent && s.ID <= id })
	return !c.Started
}

func (c *component) forgetInstance() {
	c.Instance, c.Doomed = 0, false
	for _, b := range c.Bindings {
		b.answer = answer{}
	}
}

// died applies the restart mode. A start that the process never got is kept in every mode.
func (c *component) died(mode string, self activityapi.Intent) {
	c.forgetInstance()
	c.Starts = slices.DeleteFunc(c.Starts, func(s *start) bool {
		if s.Sent {
			s.Sent = false
			s.Deaths++
		}
		return s.Deaths > maxRedeliveries
	})
	if c.Started && len(c.Starts) == 0 {
		if c.Started = false; mode == appconf.Sticky {
			c.start(self, true)
		}
	}
}

// next returns the command that is due, which gets that id, and takes it as sent.
func (c *component) next(id int64, mode string, self activityapi.Intent) *activityapi.Command {
	if c.Instance == 0 {
		if !c.needed() {
			return nil
		}
		c.Instance = id
		return &activityapi.Command{Call: "create", Intent: &self}
	}
	for _, action := range slices.Sorted(maps.Keys(c.Bindings)) {
		b := c.Bindings[action]
		if call := b.next(b.Clients > 0 && !c.Doomed); call != "" {
			return &activityapi.Command{Call: call, Intent: new(b.Intent)}
		}
	}
	if c.Doomed {
		c.forgetInstance()
		return &activityapi.Command{Call: "destroy", Intent: &self}
	}
	for i, s := range c.Starts {
		if !s.Sent {
			if s.Sent = true; mode != appconf.Redeliver {
				c.Starts = slices.Delete(c.Starts, i, i+1)
			}
			return &activityapi.Command{Call: "start", Intent: &s.Intent, StartID: s.ID, Restarted: s.Restarted, Redelivered: s.Deaths > 0}
		}
	}
	return nil
}

func (b *binding) next(wanted bool) (call string) {
	switch {
	case wanted == b.Bound:
		return ""
	case !wanted:
		call = "unbind"
	case !b.Known:
		call = "bind"
	case b.Rebind:
		call = "rebind"
	}
	b.Bound, b.Known, b.Ready = wanted, true, call == ""
	return call
}

func (c *component) done(command *activityapi.Command, in activityapi.DoneIn) {
	switch b := c.Bindings[command.Intent.Action]; {
	case b == nil:
	case command.Call == "bind":
		b.Ready, b.Interface = true, in.Interface
	case command.Call == "rebind":
		b.Ready = true
	case command.Call == "unbind":
		b.Rebind = in.Rebind
	}
}
