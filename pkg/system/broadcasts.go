package system

import (
	"context"
	"encoding/json"
	"iter"

	"github.com/rubus-os/rubus/api/broadcastapi"
	"github.com/rubus-os/rubus/internal/extras"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// ActionBootCompleted is the sticky broadcast that the system sends at phase 1000.
const ActionBootCompleted = "io.rubus.BootCompleted"

// BroadcastManager sends and receives broadcasts.
type BroadcastManager struct{ service broadcastapi.Client }

// Broadcasts returns the broadcast manager.
func (s *System) Broadcasts() BroadcastManager {
	return BroadcastManager{broadcastapi.NewClient(s.Service(broadcastapi.Name))}
}

// Message is a broadcast to be sent.
type Message struct {
	// Action says what happened, such as com.example.DoorOpened.
	Action string
	// Extras holds the details: nil, or a struct or map that encoding/json can write.
	Extras any
	// Permission, if set, is one that receivers must hold.
	Permission string
}

// Send sends a broadcast without waiting for its receivers.
func (m BroadcastManager) Send(ctx context.Context, message Message) error {
	return m.send(ctx, message, false)
}

// SendSticky also keeps the broadcast, until the next with its action or a
// reboot, for receivers that subscribe later.
func (m BroadcastManager) SendSticky(ctx context.Context, message Message) error {
	return m.send(ctx, message, true)
}

func (m BroadcastManager) send(ctx context.Context, message Message, sticky bool) error {
	text, err := extras.Encode(message.Extras)
	if err != nil {
		return err
	}
	return m.service.Send(ctx, broadcastapi.SendIn{Action: message.Action, Extras: text, Sticky: sticky, Permission: message.Permission})
}

// RemoveSticky forgets a sticky broadcast that this program sent.
func (m BroadcastManager) RemoveSticky(ctx context.Context, action string) error {
	return m.service.RemoveSticky(ctx, broadcastapi.RemoveStickyIn{Action: action})
}

// SendOrdered gives the broadcast to one receiver after the other. If result
// is not nil, it points to what the first receiver sees, and ends up holding
// what the last one left.
func (m BroadcastManager) SendOrdered(ctx context.Context, message Message, result any) (aborted bool, err error) {
	in := broadcastapi.SendOrderedIn{Action: message.Action, Permission: message.Permission}
	if in.Extras, err = extras.Encode(message.Extras); err != nil {
		return false, err
	}
	if in.Result, err = extras.Encode(result); err != nil {
		return false, err
	}
	out, err := m.service.SendOrdered(ctx, in)
	if err != nil || result == nil {
		return out.Aborted, err
	}
	return out.Aborted, extras.Decode(out.Result, result)
}

// Broadcast is a broadcast that was received.
type Broadcast struct {
	Action string
	// Sender is the program that sent it.
	Sender string
	// Missed counts the broadcasts before this one that were dropped because the loop was slow.
	Missed int64
	// Resumed is set on the first broadcast after the subscription was away.
	// Those sent in between are lost, except for sticky ones.
	Resumed bool

	extras, result json.RawMessage
	finish         broadcastapi.FinishIn
}

// Extras decodes the details into v, as [json.Unmarshal] does.
func (b *Broadcast) Extras(v any) error { return extras.Decode(b.extras, v) }

// Result decodes an ordered broadcast's result so far into v.
func (b *Broadcast) Result(v any) error { return extras.Decode(b.result, v) }

// SetResult sets the result of an ordered broadcast.
func (b *Broadcast) SetResult(v any) (err error) {
	b.finish.Result, err = extras.Encode(v)
	return err
}

// Abort keeps an ordered broadcast from the remaining receivers.
func (b *Broadcast) Abort() { b.finish.Abort = true }

// Receive yields the broadcasts with any of the actions, beginning with the
// sticky ones. An ordered broadcast moves on when the loop's body is done with it.
func (m BroadcastManager) Receive(ctx context.Context, actions ...string) iter.Seq2[*Broadcast, error] {
	return m.ReceiveAt(ctx, 0, actions...)
}

// ReceiveAt is like [BroadcastManager.Receive], with a priority for ordered
// broadcasts from -1000 (last) to 1000 (first).
func (m BroadcastManager) ReceiveAt(ctx context.Context, priority int, actions ...string) iter.Seq2[*Broadcast, error] {
	return func(yield func(*Broadcast, error) bool) {
		in := broadcastapi.ReceiveIn{Actions: actions, Priority: int64(priority)}
		subscribed, resumed := false, false
		for out, err := range ipc.Resubscribe(ctx, func() iter.Seq2[broadcastapi.ReceiveOut, error] { return m.service.Receive(ctx, in) }) {
			if err != nil {
				yield(nil, err)
				return
			}
			got := out.Broadcast
			if got == nil {
				subscribed, resumed = true, subscribed
				continue
			}
			in.After = max(in.After, got.ID)
			b := &Broadcast{Action: got.Action, Sender: got.Sender, Missed: out.Missed, Resumed: resumed, extras: got.Extras, result: got.Result}
			resumed = false
			more := yield(b, nil)
			if b.finish.Turn = got.Turn; got.Turn != 0 {
				_ = m.service.Finish(ctx, b.finish) // if the turn has run out, the broadcast has moved on anyway
			}
			if !more {
				return
			}
		}
	}
}
