package sensor

import (
	"context"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const (
	maxLatency = time.Hour
	maxBatch   = 1000
	// maxWaiting is where the oldest readings of a listener that does not read are dropped.
	maxWaiting = 2 * maxBatch
)

// A waiting reading knows how many were lost just before it, so that the batch with the gap reports it.
type waiting struct {
	sensorapi.Event
	lost int64
}

// A batcher holds the readings of one listener until they are due.
type batcher struct {
	latency time.Duration
	wake    change.Signal

	mu      sync.Mutex
	events  []waiting
	timer   *time.Timer // runs from the first reading of a batch on
	due     bool
	flushed bool
}

func (b *batcher) change(do func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if do(); b.due || b.flushed || len(b.events) >= maxBatch {
		b.wake.Notify()
	}
}

func (b *batcher) put(event sensorapi.Event, lost int64) {
	b.change(func() {
		if len(b.events) == maxWaiting {
			b.events[1].lost += b.events[0].lost + 1
			b.events = b.events[1:]
		}
		if b.events = append(b.events, waiting{event, lost}); b.timer == nil {
			b.timer = time.AfterFunc(b.latency, func() { b.change(func() { b.due = len(b.events) > 0 }) })
		}
	})
}

// take returns a batch, if one is due.
func (b *batcher) take() (out sensorapi.ListenInBatchesOut, due bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.due && !b.flushed && len(b.events) < maxBatch {
		return out, false
	}
	out.Events = make([]sensorapi.Event, min(len(b.events), maxBatch))
	for i := range out.Events {
		out.Events[i] = b.events[i].Event
		out.Missed += b.events[i].lost
	}
	if b.events = b.events[len(out.Events):]; len(b.events) == 0 {
		out.Flushed, b.flushed, b.due = b.flushed, false, false
		b.stopTimer()
	}
	return out, true
}

func (b *batcher) stopTimer() {
	if b.timer != nil {
		b.timer.Stop()
		b.timer = nil
	}
}

func (s *service) ListenInBatches(ctx context.Context, in sensorapi.ListenInBatchesIn, send func(sensorapi.ListenInBatchesOut) error) error {
	if in.LatencyMicros < 0 || in.LatencyMicros > maxLatency.Microseconds() {
		return ipc.InvalidParameter{Parameter: "latency_us", Reason: "it must be from 0 to an hour"}
	}
	b := &batcher{latency: time.Duration(in.LatencyMicros) * time.Microsecond}
	defer b.change(b.stopTimer)
	l := &listener{put: b.put, flush: func() { b.change(func() { b.flushed = true }) }}
	leave, err := s.listen(ctx, sensorapi.ListenIn{Handle: in.Handle, PeriodMicros: in.PeriodMicros, Await: in.Await}, l)
	if err != nil {
		return err
	}
	defer leave()
	return b.wake.Until(ctx, func() (bool, error) {
		for out, due := b.take(); due; out, due = b.take() {
			if err := send(out); err != nil {
				return false, err
			}
		}
		return false, nil
	})
}

func (s *service) Flush(ctx context.Context, in sensorapi.FlushIn) error {
	return s.with(in.Handle, func(f *feed) {
		for _, l := range f.listeners {
			if l.flush != nil && l.name == ipc.CallerOf(ctx).Name {
				l.flush()
			}
		}
	})
}
