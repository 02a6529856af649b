// Package broadcast is the service that carries broadcasts.
package broadcast

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/rubus-os/rubus/api/broadcastapi"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/extras"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/throttle"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

// sendSystemPermission allows a program to send the system's actions.
const sendSystemPermission = "send-system-broadcasts"

const (
	systemPrefix  = "io.rubus."
	bootCompleted = systemPrefix + "BootCompleted"

	maxExtras   = 16 << 10 // bytes; also of a result
	maxActions  = 64       // of one receiver
	maxPriority = 1000
	sendRate    = 500 // broadcasts a second from one program
	sendBurst   = 2000
)

type service struct {
	services.Base
	sends *throttle.Throttle

	mu        sync.Mutex
	lastID    int64
	receivers []*receiver // by falling priority, then by age
	sticky    stickyStore
	turns     map[int64]*turn
	relays    map[*ipc.Queue[envelope]]bool
}

type receiver struct {
	caller   ipc.Caller
	actions  []string
	priority int64
	queue    *ipc.Queue[broadcastapi.Broadcast]
	gone     <-chan struct{}
}

// An envelope is a broadcast with the permission that its receivers need.
type envelope struct {
	Broadcast  broadcastapi.Broadcast `json:"broadcast"`
	Permission string                 `json:"permission,omitempty"`
}

func (r *receiver) wants(e envelope) bool {
	return slices.Contains(r.actions, e.Broadcast.Action) && (e.Permission == "" || r.caller.Has(e.Permission))
}

// New returns the service. It keeps the sticky broadcasts in runDir, which
// should outlive the process but not the boot.
func New(runDir string) services.Service {
	return &service{
		sends:  throttle.New("broadcasts a second from one program", sendRate, sendBurst),
		sticky: stickyStore{dir: filepath.Join(runDir, "sticky")},
		turns:  map[int64]*turn{},
		relays: map[*ipc.Queue[envelope]]bool{},
	}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	if err := s.sticky.load(); err != nil {
		return err
	}
	return host.Publish(broadcastapi.Bind(s))
}

func (s *service) BootPhase(_ context.Context, phase services.Phase) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	// After a restart of systemserver, the boot has already been announced.
	if _, announced := s.sticky.kept[bootCompleted]; announced || phase != services.PhaseBootCompleted {
		return nil
	}
	return s.deliver(envelope{Broadcast: broadcastapi.Broadcast{Action: bootCompleted, Sender: "systemserver", Sticky: true}})
}

func (s *service) Dump(w io.Writer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range s.sticky.inOrder() {
		fmt.Fprintf(w, "sticky %s from %s\n", e.Broadcast.Action, e.Broadcast.Sender)
	}
	for _, r := range s.receivers {
		fmt.Fprintf(w, "%s receives %s at priority %d\n", r.caller.Name, strings.Join(r.actions, ", "), r.priority)
	}
}

func (s *service) Send(ctx context.Context, in broadcastapi.SendIn) error {
	e, err := s.admit(ctx, in.Action, in.Extras, in.Permission)
	if err != nil {
		return err
	}
	e.Broadcast.Sticky = in.Sticky
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.deliver(e)
}

// admit checks a broadcast and its sender.
func (s *service) admit(ctx context.Context, action string, extras json.RawMessage, permission string) (envelope, error) {
	caller := ipc.CallerOf(ctx)
	e := envelope{broadcastapi.Broadcast{Action: action, Extras: extras, Sender: caller.Name}, permission}
	if err := checkAction("action", action); err != nil {
		return e, err
	}
	if strings.HasPrefix(strings.ToLower(action), systemPrefix) {
		if err := caller.Require(sendSystemPermission); err != nil {
			return e, err
		}
	}
	if len(permission) > names.MaxDotted {
		return e, ipc.LimitExceeded{Limit: "bytes in a permission's name", Maximum: names.MaxDotted}
	}
	if err := checkObject("extras", extras); err != nil {
		return e, err
	}
	return e, s.sends.Take(caller.Name)
}

// nextID takes ids from the boot clock, so that they go on growing after a restart.
func (s *service) nextID() int64 {
	s.lastID = max(s.lastID+1, bootclock.Micros())
	return s.lastID
}

// deliver keeps and queues under one lock, so that a receiver which subscribes
// at the same time gets a sticky broadcast exactly once.
func (s *service) deliver(e envelope) error {
	if e.Broadcast.ID = s.nextID(); e.Broadcast.Sticky {
		if err := s.sticky.put(e); err != nil {
			return err
		}
	}
	for _, r := range s.receivers {
		if r.wants(e) {
			r.queue.Put(e.Broadcast)
		}
	}
	for relay := range s.relays {
		relay.Put(e)
	}
	return nil
}

func (s *service) RemoveSticky(ctx context.Context, in broadcastapi.RemoveStickyIn) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sticky.remove(in.Action, ipc.CallerOf(ctx).Name)
}

func (s *service) Receive(ctx context.Context, in broadcastapi.ReceiveIn, send func(broadcastapi.ReceiveOut) error) error {
	if err := checkReceiver(in); err != nil {
		return err
	}
	r := &receiver{ipc.CallerOf(ctx), in.Actions, in.Priority, ipc.NewQueue[broadcastapi.Broadcast](), ctx.Done()}
	s.subscribe(r, in.After)
	defer s.unsubscribe(r)
	if err := send(broadcastapi.ReceiveOut{}); err != nil {
		return err
	}
	return r.queue.Drain(ctx, func(b broadcastapi.Broadcast, missed int64) error {
		return send(broadcastapi.ReceiveOut{Broadcast: &b, Missed: missed})
	})
}

func (s *service) subscribe(r *receiver, after int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	place := slices.IndexFunc(s.receivers, func(other *receiver) bool { return other.priority < r.priority })
	if place < 0 {
		place = len(s.receivers)
	}
	s.receivers = slices.Insert(s.receivers, place, r)
	for _, e := range s.sticky.inOrder() {
		if e.Broadcast.ID > after && r.wants(e) {
			r.queue.Put(e.Broadcast)
		}
	}
}

func (s *service) unsubscribe(r *receiver) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.receivers = slices.DeleteFunc(s.receivers, func(other *receiver) bool { return other == r })
}

func checkReceiver(in broadcastapi.ReceiveIn) error {
	switch {
	case len(in.Actions) == 0:
		return ipc.InvalidParameter{Parameter: "actions", Reason: "name at least one"}
	case len(in.Actions) > maxActions:
		return ipc.LimitExceeded{Limit: "actions for one receiver", Maximum: maxActions}
	case in.Priority < -maxPriority || in.Priority > maxPriority:
		return ipc.InvalidParameter{Parameter: "priority", Reason: "it must be from -1000 to 1000"}
	}
	for _, action := range in.Actions {
		if err := checkAction("actions", action); err != nil {
			return err
		}
	}
	return nil
}

func checkAction(parameter, action string) error {
	if !names.Dotted(action) {
		return ipc.InvalidParameter{Parameter: parameter, Reason: "an action must be " + names.DottedRule}
	}
	return nil
}

func checkObject(parameter string, object json.RawMessage) error {
	return extras.Check("a broadcast's", parameter, object, maxExtras)
}
