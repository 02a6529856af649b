package sensord

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/publisherapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/claims"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/throttle"
	"github.com/rubus-os/rubus/pkg/hal/sensor"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// Limits on one program.
const (
	maxPublished = 32
	reportRate   = 2000
	maxFailure   = 200
)

// Publisher implements io.rubus.SensorPublisher, and is the source of what apps publish.
type Publisher struct {
	// Changed is called when the sensors are others. Set it before serving.
	Changed func()

	reports *throttle.Throttle
	handles claims.Table[*published]

	mu      sync.Mutex
	sensors []*published
}

// NewPublisher returns one with no sensors.
func NewPublisher() *Publisher {
	return &Publisher{reports: throttle.New("readings a second from one program", reportRate, reportRate)}
}

type published struct {
	info    sensor.Info
	retuned change.Signal

	mu       sync.Mutex
	samplers map[*ipc.Queue[sensor.Reading]]time.Duration
	// latest is kept only if it stays true until the next: on a sensor that reports changes.
	latest *sensor.Reading
}

// Sensors implements [sensor.Source].
func (p *Publisher) Sensors() (found []sensor.Sensor, _ error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, s := range p.sensors {
		found = append(found, s)
	}
	return found, nil
}

func handleOf(program, id string) string { return "app/" + program + "/" + id }

// Publish implements [publisherapi.Server].
func (p *Publisher) Publish(ctx context.Context, in publisherapi.PublishIn, send func(publisherapi.PublishOut) error) error {
	switch {
	case !names.Process(in.ID):
		return ipc.InvalidParameter{Parameter: "id", Reason: "it must be " + names.ProcessRule}
	case sensor.Type(in.Type).Axes() == 0:
		return ipc.InvalidParameter{Parameter: "type", Reason: "it must be a value of io.rubus.Sensor's Type"}
	case len(in.Name) > boardconf.MaxName:
		return ipc.LimitExceeded{Limit: "bytes in a name", Maximum: boardconf.MaxName}
	case in.MinPeriodMicros < 0 || in.MinPeriodMicros > (24*time.Hour).Microseconds():
		return ipc.InvalidParameter{Parameter: "min_period_us", Reason: "it must be from 0 to a day"}
	}
	program := ipc.CallerOf(ctx).Name
	s := &published{samplers: map[*ipc.Queue[sensor.Reading]]time.Duration{}, info: sensor.Info{
		Handle: handleOf(program, in.ID), Type: sensor.Type(in.Type), Name: cmp.Or(in.Name, in.ID), Driver: "app " + program,
		MinPeriod: max(time.Duration(in.MinPeriodMicros)*time.Microsecond, time.Millisecond), OnChange: in.OnChange,
	}}
	release, err := p.handles.Take(ctx, s.info.Handle, program, s)
	if err != nil {
		return publisherapi.Refused{Reason: s.info.Handle + " is published already"}
	}
	defer release()
	if err := p.add(s, handleOf(program, "")); err != nil {
		return err
	}
	p.Changed()
	defer p.Changed()
	defer p.remove(s)
	return change.Stream(ctx, &s.retuned, s.wanted, send)
}

func (p *Publisher) add(s *published, prefix string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	own := 0
	for _, other := range p.sensors {
		if strings.HasPrefix(other.info.Handle, prefix) {
			own++
		}
	}
	if own == maxPublished {
		return ipc.LimitExceeded{Limit: "sensors of one program", Maximum: maxPublished}
	}
	p.sensors = append(p.sensors, s)
	return nil
}

func (p *Publisher) remove(s *published) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.sensors = slices.DeleteFunc(p.sensors, func(other *published) bool { return other == s })
}

// Report implements [publisherapi.Server].
func (p *Publisher) Report(ctx context.Context, in publisherapi.ReportIn) error {
	program := ipc.CallerOf(ctx).Name
	s, err := p.handles.Get(handleOf(program, in.ID), program)
	if err != nil {
		return publisherapi.Refused{Reason: fmt.Sprintf("the caller publishes no sensor %.64s", in.ID)}
	}
	reading := sensor.Reading{Values: in.Values, Time: bootclock.Now()}
	if in.Failure != "" {
		reading.Err = errors.New(plaintext.Cut(in.Failure, maxFailure))
	} else if axes := s.info.Type.Axes(); len(in.Values) != axes {
		return ipc.InvalidParameter{Parameter: "values", Reason: fmt.Sprintf("a reading of %s has %d", s.info.Type, axes)}
	}
	if err := p.reports.Take(program); err != nil {
		return err
	}
	s.locked(func() {
		for queue := range s.samplers {
			queue.Put(reading)
		}
		if s.info.OnChange {
			s.latest = &reading
		}
	})
	return nil
}

func (s *published) locked(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

func (s *published) wanted() (out publisherapi.PublishOut) {
	s.locked(func() {
		for _, period := range s.samplers {
			out.PeriodMicros = min(cmp.Or(out.PeriodMicros, period.Microseconds()), period.Microseconds())
		}
	})
	return out
}

func (s *published) Info() sensor.Info { return s.info }

func (s *published) Sample(ctx context.Context, period time.Duration, emit func(sensor.Reading) error) error {
	queue := ipc.NewQueue[sensor.Reading]()
	s.locked(func() {
		if s.samplers[queue] = period; s.latest != nil {
			queue.Put(*s.latest)
		}
	})
	s.retuned.Notify()
	defer s.retuned.Notify()
	defer s.locked(func() { delete(s.samplers, queue) })
	return queue.Drain(ctx, func(reading sensor.Reading, missed int64) error {
		reading.Missed = missed
		return emit(reading)
	})
}
