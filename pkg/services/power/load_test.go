package power

import (
	"context"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/powerapi"
)

func TestLoadWorksUntilItsCallerGoes(t *testing.T) {
	worked := func() time.Duration {
		var usage syscall.Rusage
		require.NoError(t, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		return time.Duration(usage.Utime.Nano())
	}
	s, longest := new(service), powerapi.LoadIn{DurationMicros: maxLoad.Microseconds()}
	require.ErrorContains(t, s.Load(t.Context(), powerapi.LoadIn{DurationMicros: longest.DurationMicros + 1}), "microseconds of load")
	require.NoError(t, s.Load(t.Context(), powerapi.LoadIn{DurationMicros: 1000}))

	ctx, hangUp := context.WithCancel(t.Context())
	ended, before := make(chan error), worked()
	go func() { ended <- s.Load(ctx, longest) }()
	require.Eventually(t, func() bool { return worked() > before+100*time.Millisecond }, maxLoad, 10*time.Millisecond)
	require.ErrorContains(t, s.Load(t.Context(), longest), "loads at once")
	hangUp()
	require.ErrorIs(t, <-ended, context.Canceled)
}
