package sensor

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"iter"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/api/sensordapi"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// A feed is one sensor with its listeners. Times and periods are in microseconds.
type feed struct {
	info      sensorapi.Sensor
	absent    bool
	failure   string // of the last read
	listeners []*listener

	period int64         // of the hardware; 0 while it is off
	stop   chan struct{} // closed to end the stream from sensord
	last   *sensorapi.Event

	history []sensorapi.Event
}

// historyLength is the number of seconds of which a reading is kept.
const historyLength = 600

type listener struct {
	name   string
	period int64
	// put never blocks. It is told how many readings the hardware has lost before this one.
	put func(event sensorapi.Event, lost int64)
	// flush ends its batch, if it has batches.
	flush func()

	due, lost int64
	last      []float64
}

func (f *feed) describe() sensorapi.Sensor {
	info := f.info
	if info.Unavailable = cmp.Or(info.Unavailable, f.failure); f.absent {
		info.Unavailable = "it is not connected"
	}
	return info
}

// join is called with the service locked. A new listener gets a reading at
// once: the latest, unless the hardware is starting and about to give one.
func (s *service) join(f *feed, l *listener) {
	f.listeners = append(f.listeners, l)
	if s.retune(f); f.last != nil {
		f.offer(l, *f.last)
	}
}

func (s *service) leave(f *feed, l *listener) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f.listeners = slices.DeleteFunc(f.listeners, func(other *listener) bool { return other == l })
	s.retune(f)
}

// retune runs the hardware at the fastest rate asked for, or switches it off.
func (s *service) retune(f *feed) {
	var period int64
	for _, l := range f.listeners {
		if wanted := max(l.period, f.info.MinPeriodMicros, 1); period == 0 || wanted < period {
			period = wanted
		}
	}
	if period == f.period {
		return
	}
	if f.period != 0 {
		close(f.stop)
	}
	if f.period, f.last = period, nil; period == 0 {
		if f.failure != "" { // nothing would tell of its end
			f.failure = ""
			s.changed.Notify()
		}
		return
	}
	stop, in := make(chan struct{}), sensordapi.SampleIn{Handle: f.info.Handle, PeriodMicros: period}
	f.stop = stop
	s.host.Go(func(ctx context.Context) error { return s.sample(ctx, f, in, stop) })
}

func (s *service) sample(ctx context.Context, f *feed, in sensordapi.SampleIn, stop <-chan struct{}) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		select {
		case <-stop:
			cancel()
		case <-ctx.Done():
		}
	}()
	for out, err := range ipc.Resubscribe(ctx, func() iter.Seq2[sensordapi.SampleOut, error] { return s.daemon.Sample(ctx, in) }) {
		if err != nil {
			return err
		}
		s.deliver(f, out, stop)
	}
	return nil
}

func (s *service) deliver(f *feed, out sensordapi.SampleOut, stop <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	select {
	case <-stop:
		return // a stream at another rate has taken over
	default:
	}
	if f.failure != out.Failure {
		f.failure = out.Failure
		s.changed.Notify()
	}
	if f.last = nil; out.Failure != "" {
		return
	}
	f.last = &sensorapi.Event{TimeMicros: out.TimeMicros, Values: out.Values, Accuracy: sensorapi.AccuracyHigh}
	if n := len(f.history); n == 0 || out.TimeMicros/1e6 > f.history[n-1].TimeMicros/1e6 {
		f.history = append(f.history[max(0, n+1-historyLength):], *f.last)
	}
	for _, l := range f.listeners {
		l.lost += out.Missed * f.period / max(l.period, f.period)
		f.offer(l, *f.last)
	}
}

// offer gives a listener the event if it is the one nearest to when it is due.
// One that wants all that the sensor can give gets every event.
func (f *feed) offer(l *listener, event sensorapi.Event) {
	if l.period > f.info.MinPeriodMicros && event.TimeMicros+f.period/2 < l.due {
		return
	}
	if f.info.OnChange && slices.Equal(l.last, event.Values) {
		return
	}
	// Counting from when it was due keeps the average rate right.
	if l.due += l.period; l.due < event.TimeMicros+l.period/2 {
		l.due = event.TimeMicros + l.period
	}
	l.due = min(l.due, event.TimeMicros+l.period+f.period)
	l.put(event, l.lost)
	l.last, l.lost = event.Values, 0
}

func (f *feed) dump(w io.Writer) {
	micros := func(n int64) time.Duration { return time.Duration(n) * time.Microsecond }
	info := f.describe()
	fmt.Fprintf(w, "%s (%s): ", info.Handle, info.Type)
	switch {
	case info.Unavailable != "":
		fmt.Fprintf(w, "unavailable: %s\n", info.Unavailable)
	case f.last != nil:
		fmt.Fprintf(w, "%v %s, read every %v\n", f.last.Values, info.Unit, micros(f.period))
	case f.period != 0:
		fmt.Fprintln(w, "starting")
	default:
		fmt.Fprintln(w, "off")
	}
	for _, l := range f.listeners {
		fmt.Fprintf(w, "  %s listens every %v\n", l.name, micros(l.period))
	}
}
