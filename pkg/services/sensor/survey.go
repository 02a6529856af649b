package sensor

import (
	"context"
	"time"

	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const minSurveyPeriod = 100 * time.Millisecond

func (s *service) Survey(ctx context.Context, in sensorapi.SurveyIn, send func(sensorapi.SurveyOut) error) error {
	if in.PeriodMicros < minSurveyPeriod.Microseconds() || in.PeriodMicros > maxPeriod.Microseconds() {
		return ipc.InvalidParameter{Parameter: "period_us", Reason: "it must be from 100 ms to a day"}
	}
	joined := map[*feed]*listener{}
	defer func() {
		for f, l := range joined {
			s.leave(f, l)
		}
	}()
	ticker := time.NewTicker(time.Duration(in.PeriodMicros) * time.Microsecond)
	defer ticker.Stop()
	for {
		out := sensorapi.SurveyOut{Sensors: s.list(), Events: map[string]sensorapi.Event{}}
		s.mu.Lock()
		for handle, f := range s.sensors {
			if joined[f] == nil && !f.absent {
				joined[f] = &listener{name: ipc.CallerOf(ctx).Name, period: in.PeriodMicros, put: func(sensorapi.Event, int64) {}}
				s.join(f, joined[f])
			}
			if f.last != nil {
				out.Events[handle] = *f.last
			}
		}
		s.mu.Unlock()
		if err := send(out); err != nil {
			return err
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
