package system

import (
	"context"
	"errors"
	"iter"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/publisherapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// OwnSensor describes a sensor that an app drives.
type OwnSensor struct {
	// ID is the end of its handle, app/PROGRAM/ID.
	ID   string
	Type sensorapi.Type
	// Name is for people.
	Name      string
	MinPeriod time.Duration
	// OnChange is set if only a reading that differs from the last is of interest.
	OnChange bool
}

// Report gives a reading, or else the reason for none.
type Report func(values []float64, failure error) error

// Publish offers a sensor, which others then see like any other, until ctx ends or sample fails.
// It calls sample while somebody listens: that should report at once and then every period, until
// its context ends. It needs the permission "publish-sensors".
func (m SensorManager) Publish(ctx context.Context, own OwnSensor, sample func(ctx context.Context, period time.Duration, report Report) error) error {
	daemon := publisherapi.NewClient(m.system.Service(publisherapi.Name))
	in := publisherapi.PublishIn{ID: own.ID, Type: string(own.Type), Name: own.Name, MinPeriodMicros: own.MinPeriod.Microseconds(), OnChange: own.OnChange}
	publishing, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	stop := func() {}
	defer func() { stop() }()
	for wanted, err := range ipc.Resubscribe(publishing, func() iter.Seq2[publisherapi.PublishOut, error] { return daemon.Publish(publishing, in) }) {
		if stop(); err != nil {
			return err
		} else if wanted.PeriodMicros == 0 {
			continue
		}
		sampling, cancel := context.WithCancel(publishing)
		var running sync.WaitGroup
		stop = func() {
			cancel()
			running.Wait()
		}
		running.Go(func() {
			err := sample(sampling, time.Duration(wanted.PeriodMicros)*time.Microsecond, func(values []float64, failure error) error {
				return report(sampling, daemon, own.ID, values, failure)
			})
			if err != nil && sampling.Err() == nil {
				fail(err)
			}
		})
	}
	if ctx.Err() != nil {
		return nil
	}
	return context.Cause(publishing)
}

func report(ctx context.Context, daemon publisherapi.Client, id string, values []float64, failure error) error {
	in := publisherapi.ReportIn{ID: id, Values: values}
	if failure != nil {
		in.Values, in.Failure = nil, failure.Error()
	}
	err := daemon.Report(ctx, in)
	if _, unknown := errors.AsType[publisherapi.Refused](err); unknown || ipc.Transient(err) { // sensord is restarting
		return nil
	}
	return err
}
