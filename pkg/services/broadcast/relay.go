package broadcast

import (
	"context"

	"github.com/rubus-os/rubus/api/broadcastapi"
	"github.com/rubus-os/rubus/pkg/ipc"
)

func (s *service) Relay(ctx context.Context, in broadcastapi.RelayIn, send func(broadcastapi.RelayOut) error) error {
	queue := ipc.NewQueue[envelope]()
	s.mu.Lock()
	s.relays[queue] = true
	for _, e := range s.sticky.inOrder() {
		if e.Broadcast.ID > in.After {
			queue.Put(e)
		}
	}
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.relays, queue)
	}()
	return queue.Drain(ctx, func(e envelope, _ int64) error { return send(broadcastapi.RelayOut(e)) })
}
