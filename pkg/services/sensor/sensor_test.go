package sensor

import (
	"context"
	"iter"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/api/sensordapi"
	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A fakeDaemon gives the test each stream that the service opens, to feed by hand.
type fakeDaemon struct {
	lists   chan sensordapi.WatchOut
	streams chan *sampling
}

type sampling struct {
	sensordapi.SampleIn
	readings chan sensordapi.SampleOut
	done     <-chan struct{}
}

func from[T any](ctx context.Context, values <-chan T) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for {
			select {
			case value, ok := <-values:
				if !ok {
					yield(value, ipc.ErrInterrupted)
				}
				if !ok || !yield(value, nil) {
					return
				}
			case <-ctx.Done():
				return
			}
		}
	}
}

func (d fakeDaemon) Watch(ctx context.Context) iter.Seq2[sensordapi.WatchOut, error] {
	return from(ctx, d.lists)
}

func (d fakeDaemon) Sample(ctx context.Context, in sensordapi.SampleIn) iter.Seq2[sensordapi.SampleOut, error] {
	s := &sampling{in, make(chan sensordapi.SampleOut), ctx.Done()}
	d.streams <- s
	return from(ctx, s.readings)
}

func (s *sampling) read(at int64, value float64) {
	s.readings <- sensordapi.SampleOut{TimeMicros: at, Values: []float64{value}}
}

var board = sensordapi.WatchOut{Sensors: []sensordapi.Sensor{
	{Handle: "air", Type: "humidity", MinPeriodMicros: 10},
	{Handle: "door", Type: "proximity", MinPeriodMicros: 10, OnChange: true},
}}

type rig struct {
	fakeDaemon
	*servicetest.Running
	t      *testing.T
	client sensorapi.Client
}

func newRig(t *testing.T) rig {
	daemon := fakeDaemon{make(chan sensordapi.WatchOut, 1), make(chan *sampling, 10)}
	daemon.lists <- board
	running := servicetest.Start(t, New(daemon))
	return rig{daemon, running, t, sensorapi.NewClient(running.As("app", "sensors"))}
}

func (r rig) listen(in sensorapi.ListenIn) *ipctest.Reader[sensorapi.ListenOut] {
	return ipctest.Open(r.t, func(ctx context.Context) iter.Seq2[sensorapi.ListenOut, error] { return r.client.Listen(ctx, in) })
}

func (r rig) awaitDump(text string) {
	r.t.Helper()
	ipctest.Eventually(r.t, "the dump says "+text, func() bool { return strings.Contains(r.Dump(), text) })
}

func TestHardwareFollowsTheFastestListener(t *testing.T) {
	r := newRig(t)
	require.Contains(t, r.Dump(), "air (humidity): off")
	slow := r.listen(sensorapi.ListenIn{Handle: "air", PeriodMicros: 250})
	first := <-r.streams
	require.EqualValues(t, 250, first.PeriodMicros)

	fast := r.listen(sensorapi.ListenIn{Handle: "air", PeriodMicros: 100})
	second := <-r.streams
	require.EqualValues(t, 100, second.PeriodMicros)
	<-first.done
	for i := range int64(101) {
		second.read(1e6+100*i+i%3, float64(i)) // with some jitter
		require.Equal(t, []float64{float64(i)}, fast.Next().Event.Values)
	}
	for n := range 41 {
		require.InDelta(t, 2.5*float64(n), slow.Next().Event.Values[0], 0.51)
	}

	fast.Close()
	third := <-r.streams
	require.EqualValues(t, 250, third.PeriodMicros)
	third.read(1e6+10_010, -1) // the hardware starts over, which must not speed a listener up
	third.read(1e6+10_260, 101)
	require.Equal(t, []float64{101}, slow.Next().Event.Values)
	slow.Close()
	<-third.done
	r.awaitDump("air (humidity): off")
}

func TestFailedReadIsNoValue(t *testing.T) {
	r := newRig(t)
	listener := r.listen(sensorapi.ListenIn{Handle: "air"})
	stream := <-r.streams
	require.EqualValues(t, 10, stream.PeriodMicros)
	stream.readings <- sensordapi.SampleOut{TimeMicros: 1, Failure: "bad checksum"}
	r.awaitDump("unavailable: bad checksum")
	stream.read(20, 55)
	require.Equal(t, sensorapi.Event{TimeMicros: 20, Values: []float64{55}, Accuracy: sensorapi.AccuracyHigh}, listener.Next().Event)
}

func TestListenerOutlivesTheDaemonAndTheSensor(t *testing.T) {
	r := newRig(t)
	listener := r.listen(sensorapi.ListenIn{Handle: "air"})
	close((<-r.streams).readings)
	r.lists <- sensordapi.WatchOut{}
	r.awaitDump("it is not connected")
	r.lists <- board
	(<-r.streams).read(1, 40)
	require.Equal(t, []float64{40}, listener.Next().Event.Values)
}

func TestOnChangeSensorReportsAtOnceAndThenOnlyChanges(t *testing.T) {
	r := newRig(t)
	early := r.listen(sensorapi.ListenIn{Handle: "door"})
	stream := <-r.streams
	for i, value := range []float64{1, 1, 1, 7} {
		stream.read(int64(10*i), value)
	}
	require.Equal(t, []float64{1}, early.Next().Event.Values)
	require.Equal(t, []float64{7}, early.Next().Event.Values)
	require.Equal(t, []float64{7}, r.listen(sensorapi.ListenIn{Handle: "door"}).Next().Event.Values)
}

func TestBadListens(t *testing.T) {
	r := newRig(t)
	_, err := r.listen(sensorapi.ListenIn{Handle: "nope"}).Try()
	require.ErrorIs(t, err, sensorapi.NoSuchSensor{Handle: "nope"})
	_, err = r.listen(sensorapi.ListenIn{Handle: "air", PeriodMicros: -1}).Try()
	require.ErrorContains(t, err, `invalid parameter "period_us"`)

	patient := r.listen(sensorapi.ListenIn{Handle: "later", Await: true})
	r.lists <- sensordapi.WatchOut{Sensors: []sensordapi.Sensor{{Handle: "later", Type: "light"}}}
	(<-r.streams).read(1, 300)
	require.Equal(t, []float64{300}, patient.Next().Event.Values)
}

func TestBatchesAndFlush(t *testing.T) {
	r := newRig(t)
	inBatches := func(latency time.Duration) *ipctest.Reader[sensorapi.ListenInBatchesOut] {
		return ipctest.Open(t, func(ctx context.Context) iter.Seq2[sensorapi.ListenInBatchesOut, error] {
			return r.client.ListenInBatches(ctx, sensorapi.ListenInBatchesIn{Handle: "air", LatencyMicros: latency.Microseconds()})
		})
	}
	patient, stream := inBatches(time.Hour), <-r.streams
	for i := range int64(1003) {
		stream.read(10*i, float64(i))
	}
	stream.readings <- sensordapi.SampleOut{TimeMicros: 20_000, Values: []float64{-1}, Missed: 7}
	require.Len(t, patient.Next().Events, 1000, "a full batch does not wait")
	r.awaitDump("[-1]")
	require.NoError(t, sensorapi.NewClient(r.As("other", "sensors")).Flush(t.Context(), sensorapi.FlushIn{Handle: "air"}))
	stream.read(20_010, -2)
	r.awaitDump("[-2]")
	for _, want := range []struct{ events, missed int64 }{{5, 7}, {0, 0}} {
		require.NoError(t, r.client.Flush(t.Context(), sensorapi.FlushIn{Handle: "air"}))
		batch := patient.Next()
		require.True(t, batch.Flushed)
		require.Len(t, batch.Events, int(want.events))
		require.Equal(t, want.missed, batch.Missed)
	}

	batch := inBatches(time.Millisecond).Next()
	require.Equal(t, []float64{-2}, batch.Events[0].Values)
	require.False(t, batch.Flushed)
	_, err := inBatches(2 * time.Hour).Try()
	require.ErrorContains(t, err, "latency_us")
}

func TestTheBatchWithTheGapReportsIt(t *testing.T) {
	b := &batcher{latency: time.Hour}
	lost := map[int64]int64{1: 20, maxBatch + 500: 7}
	for i := range int64(maxWaiting + 3) {
		b.put(sensorapi.Event{TimeMicros: i}, lost[i])
	}
	for _, want := range []struct{ first, missed int64 }{{3, 3 + 20}, {maxBatch + 3, 7}} {
		batch, due := b.take()
		require.True(t, due)
		require.Len(t, batch.Events, maxBatch)
		require.Equal(t, want.first, batch.Events[0].TimeMicros)
		require.Equal(t, want.missed, batch.Missed)
	}
}

func TestHistoryHasOneReadingASecond(t *testing.T) {
	r := newRig(t)
	r.listen(sensorapi.ListenIn{Handle: "air", PeriodMicros: 1e9})
	stream := <-r.streams
	for i := range int64(1401) {
		stream.read(i*500_000, float64(i))
	}
	r.awaitDump("[1400]")
	out, err := r.client.GetHistory(t.Context(), sensorapi.GetHistoryIn{Handle: "air"})
	require.NoError(t, err)
	require.Len(t, out.Events, 600)
	require.Equal(t, []float64{202, 1400}, []float64{out.Events[0].Values[0], out.Events[599].Values[0]})
}
