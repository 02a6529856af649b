package wiring

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/busdapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/sensordapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/claims"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
)

// world is the daemons and init.
type world struct {
	changed change.Signal

	mu       sync.Mutex
	hardware boarddapi.Hardware
	sensors  []sensordapi.Sensor
	buses    []busdapi.State
	looks    int
	warnings map[*initapi.Warning]bool
}

func (w *world) locked(do func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	do()
}

func (w *world) change(edit func()) {
	w.locked(edit)
	w.changed.Notify()
}

func watch[T any](ctx context.Context, w *world, read func() T) iter.Seq2[T, error] {
	locked := func() (out T) {
		w.locked(func() { out = read() })
		return out
	}
	return nettest.Stream(ctx, func(ctx context.Context, send func(T) error) error {
		return change.Stream(ctx, &w.changed, locked, send)
	})
}

func (w *world) Watch(ctx context.Context) iter.Seq2[boarddapi.WatchOut, error] {
	return watch(ctx, w, func() boarddapi.WatchOut { return boarddapi.WatchOut{Hardware: w.hardware} })
}

type sensord struct{ *world }

func (s sensord) Watch(ctx context.Context) iter.Seq2[sensordapi.WatchOut, error] {
	return watch(ctx, s.world, func() sensordapi.WatchOut { return sensordapi.WatchOut{Sensors: s.sensors} })
}

func (*world) ListLines(context.Context) (boarddapi.ListLinesOut, error) {
	return boarddapi.ListLinesOut{Lines: []boarddapi.Line{{ID: "pinctrl-rp1:27", Name: "GPIO27"}}}, nil
}

func (w *world) Describe(context.Context) (out busdapi.DescribeOut, _ error) {
	w.locked(func() { out.Buses, w.looks = w.buses, w.looks+1 })
	return out, nil
}

func (w *world) Warn(ctx context.Context, in initapi.WarnIn) iter.Seq2[initapi.WarnOut, error] {
	return nettest.Stream(ctx, func(ctx context.Context, send func(initapi.WarnOut) error) error {
		w.locked(func() { w.warnings[&in.Warning] = true })
		defer w.locked(func() { delete(w.warnings, &in.Warning) })
		return claims.Keep(ctx, send)
	})
}

func (w *world) status() (summaries []string) {
	synctest.Wait()
	w.locked(func() {
		for warning := range maps.Keys(w.warnings) {
			summaries = append(summaries, warning.Summary)
		}
	})
	slices.Sort(summaries)
	return summaries
}

func start(t *testing.T, text string) (*world, *servicetest.Running) {
	config, err := boardconf.Parse(textfile.File{Name: "/etc/rubus/board.toml", Text: text})
	require.NoError(t, err)
	require.True(t, Wanted(config))
	w := &world{warnings: map[*initapi.Warning]bool{}, sensors: []sensordapi.Sensor{{Handle: "i2c1-77/pressure"}}}
	w.hardware = boarddapi.Hardware{
		Lights: []boarddapi.Light{{Name: "ACT"}}, PWM: []boarddapi.Channel{{Name: "pwm0.1"}},
		Serial: []boarddapi.Port{{Name: "ttyAMA0", Aliases: []string{"serial0"}}},
	}
	return w, servicetest.Start(t, New(config, w, sensord{w}, w, w))
}

func TestEachNameThatMatchesNothingIsInTheStatus(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, _ := start(t, `activity_light = "act"
			gpio.valve = "27"
			vibrator.pwm = "pwm01"
			location.port = "serail0"
			[[sensor]]
			handle = "i2c1-77/presure"`)
		require.Equal(t, []string{
			`board.toml:1: there is no LED 'act' (did you mean "ACT"?).`,
			`board.toml:2: there is no line '27' (did you mean "GPIO27"?); a name is like GPIO17, ` +
				`which is not the number of its pin.`,
			`board.toml:3: there is no PWM channel 'pwm01' (did you mean "pwm0.1"?).`,
			`board.toml:4: there is no serial port 'serail0' (did you mean "serial0"?).`,
			`board.toml:6: there is no sensor 'i2c1-77/presure' (did you mean "i2c1-77/pressure"?).`,
		}, w.status())
	})
}

func TestWarningsComeAndGoWithTheHardware(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, _ := start(t, `activity_light = "none"
			gpio.valve = "pinctrl-rp1:27"
			vibrator.line = "valve"
			location.port = "usb-0403:6001"
			[[sensor]]
			handle = "app/tank/level"
			[clock]
			driver = "pcf8523"
			bus = "i2c3"`)
		require.Empty(t, w.status())
		time.Sleep(lookAgain)
		require.Equal(t, []string{"board.toml:6: there is no sensor 'app/tank/level'."}, w.status())

		w.change(func() {
			w.sensors = []sensordapi.Sensor{{Handle: "app/tank/level"}}
			w.hardware.Serial = []boarddapi.Port{{Name: "ttyUSB0", Aliases: []string{"usb-0403:6015"}}}
			w.buses = []busdapi.State{{Name: "i2c3", Declared: true, Problem: "no i2c3"}, {Name: "i2c1", Problem: "unasked"}, {Name: "i2c4"}}
		})
		require.Equal(t, []string{
			`board.toml:4: there is no serial port 'usb-0403:6001' (did you mean "usb-0403:6015"?).`,
			`board.toml:9: no i2c3 (did you mean "i2c4"?).`,
		}, w.status())

		w.change(func() { w.hardware.Serial = nil })
		synctest.Wait()
		w.locked(func() { w.buses = nil })
		time.Sleep(lookAgain)
		require.Empty(t, w.status())
		w.locked(func() { w.looks = 0 })
		time.Sleep(time.Hour)
		w.locked(func() { require.Zero(t, w.looks, "it does not poll while all is well") })
	})
}

func TestTheStatusGetsOnlyTheFirstFew(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var text strings.Builder
		for i := range 20 {
			fmt.Fprintf(&text, "gpio.a%d = 'nothing'\n", i)
		}
		w, running := start(t, text.String())
		require.Len(t, w.status(), maxWarnings)
		require.Equal(t, 20, strings.Count(running.Dump(), "there is no line"))
	})
	require.False(t, Wanted(boardconf.Config{PowerButton: boardconf.Reboot}))
}
