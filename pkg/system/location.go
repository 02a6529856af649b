package system

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/rubus-os/rubus/api/locationapi"
)

// FeatureLocation is the feature of a board whose board.toml has a receiver or a position.
const FeatureLocation = "location"

// ErrNoPosition means that there has been none yet.
var ErrNoPosition = errors.New("there is no position")

// LocationManager tells where the device is. It needs the permission "location".
type LocationManager struct {
	system  *System
	service locationapi.Client
}

// Location returns the location manager.
func (s *System) Location() LocationManager {
	return LocationManager{s, locationapi.NewClient(s.Service(locationapi.Name))}
}

// Last returns the latest position, however old, or [ErrNoPosition]. The receiver is read only while somebody listens.
func (m LocationManager) Last(ctx context.Context) (locationapi.Position, error) {
	if err := m.system.require(ctx, FeatureLocation); err != nil {
		return locationapi.Position{}, err
	}
	switch out, err := m.service.GetLast(ctx); {
	case err != nil:
		return locationapi.Position{}, err
	case out.Position == nil:
		return locationapi.Position{}, fmt.Errorf("%w: %s", ErrNoPosition, cmp.Or(out.Problem, "nobody has listened"))
	default:
		return *out.Position, nil
	}
}

// Listen yields the first position, and then each that is both period later and that many metres from the last.
func (m LocationManager) Listen(ctx context.Context, period time.Duration, metres float64) iter.Seq2[locationapi.Position, error] {
	in := locationapi.ListenIn{PeriodMicros: period.Microseconds(), Distance: metres}
	return func(yield func(locationapi.Position, error) bool) {
		if err := m.system.require(ctx, FeatureLocation); err != nil {
			yield(locationapi.Position{}, err)
			return
		}
		follow(ctx,
			func() iter.Seq2[locationapi.ListenOut, error] { return m.service.Listen(ctx, in) },
			func(out locationapi.ListenOut) locationapi.Position { return out.Position })(yield)
	}
}
