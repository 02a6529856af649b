package power

import (
	"context"
	"iter"
	"maps"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/powerapi"
	"github.com/rubus-os/rubus/internal/claims"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
)

// below is boardd and init. It notes what is held, and what has been done.
type below struct {
	supply chan boarddapi.WatchPowerOut
	keys   chan boarddapi.ListenKeysOut

	mu    sync.Mutex
	noted map[string]bool
}

func (b *below) note(what string, so bool) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.noted[what] = true; !so {
		delete(b.noted, what)
	}
	return nil
}

func (b *below) notes() []string {
	synctest.Wait()
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Sorted(maps.Keys(b.noted))
}

func holding[T any](ctx context.Context, b *below, what string) iter.Seq2[T, error] {
	return nettest.Stream(ctx, func(ctx context.Context, send func(T) error) error {
		_ = b.note(what, true)
		defer func() { _ = b.note(what, false) }()
		return claims.Keep(ctx, send)
	})
}

func (b *below) WatchPower(ctx context.Context) iter.Seq2[boarddapi.WatchPowerOut, error] {
	return nettest.From(ctx, b.supply)
}

func (b *below) ListenKeys(ctx context.Context) iter.Seq2[boarddapi.ListenKeysOut, error] {
	return nettest.From(ctx, b.keys)
}

func (b *below) HoldPerformance(ctx context.Context) iter.Seq2[boarddapi.HoldPerformanceOut, error] {
	return holding[boarddapi.HoldPerformanceOut](ctx, b, "full speed")
}

func (b *below) Warn(ctx context.Context, in initapi.WarnIn) iter.Seq2[initapi.WarnOut, error] {
	return holding[initapi.WarnOut](ctx, b, in.Warning.ID)
}

func (b *below) Reboot(_ context.Context, in initapi.RebootIn) error {
	return b.note("reboot: "+in.Reason, true)
}

func (b *below) PowerOff(_ context.Context, in initapi.PowerOffIn) error {
	return b.note("off: "+in.Reason, true)
}

func start(t *testing.T, button string, test func(*testing.T, *service, *below)) {
	synctest.Test(t, func(t *testing.T) {
		b := &below{supply: make(chan boarddapi.WatchPowerOut), keys: make(chan boarddapi.ListenKeysOut, 9), noted: map[string]bool{}}
		s := &service{daemon: b, init: b, button: button}
		servicetest.Start(t, s)
		test(t, s, b)
	})
}

func TestWarnings(t *testing.T) {
	start(t, "", func(t *testing.T, s *service, b *below) {
		for _, step := range []struct {
			dip     bool
			degrees int64
			then    time.Duration
			want    []string
		}{
			{false, 79, 0, nil}, {true, 80, 0, []string{"hot", "under-voltage"}}, {false, 75, 59 * time.Second, []string{"hot", "under-voltage"}},
			{true, 74, time.Hour, []string{"under-voltage"}}, {false, 79, time.Minute, nil},
		} {
			b.supply <- boarddapi.WatchPowerOut{UnderVoltage: step.dip, Temperature: step.degrees}
			time.Sleep(step.then)
			require.Equal(t, step.want, b.notes())
		}
		require.EqualValues(t, 2, s.current().Dips)
	})
}

func TestWakeLocksHoldTheSpeedAndDeferIdleWork(t *testing.T) {
	start(t, "", func(t *testing.T, s *service, b *below) {
		lock := func() func() {
			return nettest.Run(t, func(ctx context.Context) error {
				return s.Hold(ctx, powerapi.HoldIn{Name: "upload"}, func(powerapi.HoldOut) error { return nil })
			})
		}
		first, second := lock(), lock()
		synctest.Wait()
		go func() { _ = b.note("idle work", s.AwaitIdle(t.Context()) == nil) }()
		first()
		require.Equal(t, []string{"full speed"}, b.notes())
		second()
		require.Equal(t, []string{"idle work"}, b.notes())
	})
}

func TestPowerButton(t *testing.T) {
	for button, want := range map[string][]string{"": {"off: the power button"}, "reboot": {"reboot: the power button"}, "none": nil} {
		start(t, button, func(t *testing.T, _ *service, b *below) {
			for _, key := range []*boarddapi.Key{nil, {Code: 30, Down: true}, {Code: 116}, {Code: 116, Down: true, Repeat: true}} {
				b.keys <- boarddapi.ListenKeysOut{Key: key}
			}
			require.Empty(t, b.notes())
			b.keys <- boarddapi.ListenKeysOut{Key: &boarddapi.Key{Code: 116, Down: true}}
			require.Equal(t, want, b.notes())
		})
	}
}
