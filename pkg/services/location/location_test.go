package location

import (
	"context"
	"fmt"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/locationapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/internal/nmea"
)

func TestDistance(t *testing.T) {
	at := func(latitude, longitude float64) *locationapi.Position {
		return &locationapi.Position{Latitude: latitude, Longitude: longitude}
	}
	require.InDelta(t, 10_007_557, metres(at(0, 0), at(90, 0)), 1)
	require.InDelta(t, 111.195, metres(at(60, 179.999), at(60, -179.999)), 0.001)
}

func TestUpdatesByTimeAndDistance(t *testing.T) {
	for in, want := range map[locationapi.ListenIn]string{
		{}: "[fixed 0 1 2 3 4 5 6]", {PeriodMicros: 1e6}: "[fixed 0 1 2 3 4 5 6]", {PeriodMicros: 2e6}: "[fixed 0 2 4 6]",
		{Distance: 300}: "[fixed 0 3 6]", {PeriodMicros: 4e6, Distance: 300}: "[fixed 0 4]",
	} {
		synctest.Test(t, func(t *testing.T) {
			s, _ := New(nil, boardconf.Location{Latitude: new(1.0), Longitude: new(2.0)}).(*service)
			var got []string
			stop := nettest.Run(t, func(ctx context.Context) error {
				return s.Listen(ctx, in, func(out locationapi.ListenOut) error {
					got = append(got, map[bool]string{true: "fixed", false: fmt.Sprint(math.Round(out.Position.Latitude * 1000))}[out.Position.Fixed])
					return nil
				})
			})
			for step := range 7 { // of 111 m, about once a second
				time.Sleep(time.Second + time.Duration(step%2*20-10)*time.Millisecond)
				s.tell(&nmea.Fix{Latitude: float64(step) / 1000}, nil)
			}
			synctest.Wait()
			stop()
			require.Equal(t, want, fmt.Sprint(got))
		})
	}
}
