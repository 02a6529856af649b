package broadcast

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/broadcastapi"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// turnTime is how long one receiver may hold an ordered broadcast.
const turnTime = 10 * time.Second

// A turn is one receiver's chance to answer.
type turn struct {
	receiver string
	answer   chan broadcastapi.FinishIn
}

func (s *service) SendOrdered(ctx context.Context, in broadcastapi.SendOrderedIn) (broadcastapi.SendOrderedOut, error) {
	out := broadcastapi.SendOrderedOut{Result: in.Result}
	if err := checkObject("result", in.Result); err != nil {
		return out, err
	}
	e, err := s.admit(ctx, in.Action, in.Extras, in.Permission)
	if err != nil {
		return out, err
	}
	s.mu.Lock()
	receivers := slices.DeleteFunc(slices.Clone(s.receivers), func(r *receiver) bool { return !r.wants(e) })
	s.mu.Unlock()

	for _, r := range receivers {
		e.Broadcast.Result = out.Result
		answer := s.giveTurn(ctx, r, e.Broadcast)
		if answer.Result != nil {
			out.Result = answer.Result
		}
		if out.Aborted = answer.Abort; out.Aborted || ctx.Err() != nil {
			break
		}
	}
	return out, ctx.Err()
}

// giveTurn returns the receiver's answer, or an empty one if it dies or runs out of time.
func (s *service) giveTurn(ctx context.Context, r *receiver, b broadcastapi.Broadcast) broadcastapi.FinishIn {
	t := &turn{r.caller.Name, make(chan broadcastapi.FinishIn, 1)}
	s.mu.Lock()
	b.ID = s.nextID()
	b.Turn = b.ID
	s.turns[b.Turn] = t
	r.queue.Put(b)
	s.mu.Unlock()

	select {
	case answer := <-t.answer:
		return answer
	case <-time.After(turnTime):
		slog.Warn("a receiver did not finish an ordered broadcast", "receiver", t.receiver, "action", b.Action)
	case <-r.gone:
	case <-ctx.Done():
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.turns, b.Turn)
	select {
	case answer := <-t.answer: // it answered, and then left
		return answer
	default:
		return broadcastapi.FinishIn{}
	}
}

func (s *service) Finish(ctx context.Context, in broadcastapi.FinishIn) error {
	if err := checkObject("result", in.Result); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.turns[in.Turn]
	if t == nil || t.receiver != ipc.CallerOf(ctx).Name {
		return broadcastapi.NoSuchTurn{Turn: in.Turn}
	}
	delete(s.turns, in.Turn)
	t.answer <- in
	return nil
}
