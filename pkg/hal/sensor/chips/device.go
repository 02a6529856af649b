package chips

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/sensor"
)

const (
	// retryTime follows a failed read, if the period is longer.
	retryTime = time.Second
	// A transfer that takes stuckTime has held the whole bus, so the next waits for stuckPause.
	stuckTime, stuckPause = 500 * time.Millisecond, 20 * time.Second
	// slowestStream is the longest period of a chip with its own clock. A longer one is thinned out of that.
	slowestStream = 256 * time.Millisecond
	// backlog is how many readings a subscriber may be behind.
	backlog = 1024
)

// A device is a chip in its place. Its channels share one run, at the fastest rate that any is asked for.
type device struct {
	*chip
	spot *spot

	mu          sync.Mutex
	subscribers []*subscriber
	period      time.Duration
	wanted      []bool
	stop        context.CancelFunc
	failing     bool
	retired     bool
	latest      []*sensor.Reading
}

type subscriber struct {
	channel  int
	period   time.Duration
	readings chan sensor.Reading
	due      time.Duration
	missed   int64
}

// A chipSensor is one channel. Without a device, it says why.
type chipSensor struct {
	info    sensor.Info
	device  *device
	channel int
}

func (s chipSensor) Info() sensor.Info { return s.info }

func (s chipSensor) Sample(ctx context.Context, period time.Duration, emit func(sensor.Reading) error) error {
	sub := &subscriber{channel: s.channel, period: max(period, s.info.MinPeriod), readings: make(chan sensor.Reading, backlog)}
	if d := s.device; d == nil {
		sub.readings <- sensor.Reading{Err: errors.New(s.info.Unavailable)}
	} else {
		d.retune(func() { d.subscribers = append(d.subscribers, sub) })
		defer d.retune(func() {
			d.subscribers = slices.DeleteFunc(d.subscribers, func(other *subscriber) bool { return other == sub })
		})
	}
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case reading := <-sub.readings:
			if err := emit(reading); err != nil {
				return err
			}
		}
	}
}

// retune changes the subscribers, and then runs the chip as they need it, or not at all.
func (d *device) retune(change func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	change()
	period, wanted := time.Duration(0), make([]bool, len(d.channels))
	for _, s := range d.subscribers {
		if wanted[s.channel] = true; period == 0 || s.period < period {
			period = s.period
		}
	}
	if period == d.period && (d.stream == nil || slices.Equal(wanted, d.wanted)) {
		for _, s := range d.subscribers { // a new one need not wait for the next measurement
			if latest := d.latest[s.channel]; s.due == 0 && latest != nil {
				s.offer(*latest, period)
			}
		}
		return
	}
	if d.stop != nil {
		d.stop()
	}
	d.period, d.wanted, d.failing, d.stop, d.latest = period, wanted, false, nil, make([]*sensor.Reading, len(d.channels))
	if period > 0 && !d.retired {
		var ctx context.Context
		ctx, d.stop = context.WithCancel(context.Background())
		go d.run(ctx, period, wanted)
	}
}

// retire ends its run for good.
func (d *device) retire() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.retired = true; d.stop != nil {
		d.stop()
	}
}

// isBusy reports whether it is being read and is not known to fail, which saves looking whether it is still there.
func (d *device) isBusy() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.period > 0 && !d.failing
}

// emit never blocks, so that a slow subscriber cannot make a FIFO overflow.
func (d *device) emit(ctx context.Context, channel int, r sensor.Reading) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if ctx.Err() != nil {
		return
	}
	if r.Time == 0 {
		r.Time = d.spot.source.clock.Now()
	}
	d.failing, d.latest[channel] = r.Err != nil, &r
	for _, s := range d.subscribers {
		if s.channel == channel {
			s.offer(r, d.period)
		}
	}
}

// offer passes on the reading that is nearest to when one is due. A failure makes the next due at once.
func (s *subscriber) offer(r sensor.Reading, chipPeriod time.Duration) {
	s.missed += r.Missed * int64(chipPeriod) / int64(s.period)
	switch thinned := s.period > chipPeriod || chipPeriod > slowestStream; {
	case r.Err != nil:
		s.due = 1
	case thinned && r.Time+min(chipPeriod, slowestStream)/2 < s.due:
		return
	case r.Time-s.due > s.period:
		s.due = r.Time + s.period
	default:
		s.due += s.period
	}
	r.Missed = s.missed
	select {
	case s.readings <- r:
		s.missed = 0
	default:
		s.missed++
	}
}

func (d *device) fail(ctx context.Context, err error) {
	for channel := range d.channels {
		d.emit(ctx, channel, sensor.Reading{Err: err})
	}
}

func (d *device) run(ctx context.Context, period time.Duration, wanted []bool) {
	for next := time.Now(); ctx.Err() == nil; {
		slow, err := d.spot.use(ctx, func(err error) { d.fail(ctx, err) }, func(c bus.Conn) error {
			if d.stream != nil {
				return d.stream(ctx, c, d.spot.Options, period, wanted, func(channel int, r sensor.Reading) { d.emit(ctx, channel, r) })
			}
			values, err := d.measure(ctx, c, d.spot.Options)
			for channel := 0; err == nil && channel < len(values); channel++ {
				d.emit(ctx, channel, sensor.Reading{Values: values[channel : channel+1]})
			}
			return err
		})
		if next = next.Add(period); err != nil {
			d.fail(ctx, err)
			next = time.Now().Add(min(max(period, 100*time.Millisecond), retryTime))
		}
		if slow {
			next = time.Now().Add(stuckPause)
		} else if time.Since(next) > period { // it does not catch up with a burst
			next = time.Now()
		}
		_ = pause(ctx, time.Until(next))
	}
}
