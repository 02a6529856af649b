package boardd

import (
	"context"
	"io"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/pkg/hal/board/boardsim"
	"github.com/rubus-os/rubus/pkg/hal/gpio"
	"github.com/rubus-os/rubus/pkg/hal/gpio/gpiosim"
)

type rig struct {
	*testing.T
	*Daemon
	sim    *boardsim.Board
	wires  *gpiosim.Driver
	runDir string
}

// pi5 has chips that come before that of the pins, and lines of the same names on several.
var pi5 = slices.Concat([]gpio.Line{
	{Chip: "gpio-brcmstb@107d508500", Offset: 0, Name: "-"}, {Chip: "gpio-brcmstb@107d508500", Offset: 1, Name: "-"},
	{Chip: "gpio-brcmstb@107d508500", Offset: 17, Name: "GPIO17"}, {Chip: "gpio-brcmstb@107d508500", Offset: 20, Name: "PWR_GPIO", Consumer: "pwr_button"},
}, gpiosim.Header("pinctrl-rp1"))

// newRig leaves the keys out for a test on fake time, which cannot pass while a FIFO is being read.
func newRig(t *testing.T, keys bool) *rig {
	sim, err := boardsim.New(t.TempDir())
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, sim.Close()) })
	r := &rig{T: t, sim: sim, wires: gpiosim.New(pi5...), runDir: t.TempDir()}
	if !keys {
		require.NoError(t, os.RemoveAll(r.path("sys/class/input")))
	}
	r.start()
	return r
}

func (r *rig) start() {
	r.Daemon = New(r.sim.Board, r.wires, boardconf.Config{GPIO: map[string]string{"pump": "GPIO17"}}, r.runDir)
	r.Cleanup(r.Close)
}

func (r *rig) path(name string) string { return filepath.Join(string(r.sim.Board), name) }

func (r *rig) file(name string) string {
	text, err := os.ReadFile(r.path(name))
	require.NoError(r, err)
	return strings.TrimSpace(string(text))
}

// line returns its state as the wire has it.
func (r *rig) line(id string) string {
	all, _ := r.wires.Lines()
	high, _ := r.wires.Measure(id)
	if !all[slices.IndexFunc(all, func(l gpio.Line) bool { return l.ID() == id })].Output {
		return "input"
	}
	return map[bool]string{false: "low", true: "high"}[high]
}

func open[In, Out any](r *rig, method func(context.Context, In, func(Out) error) error, in In) *ipctest.Reader[Out] {
	return ipctest.Open(r, func(ctx context.Context) iter.Seq2[Out, error] {
		return nettest.Stream(ctx, func(ctx context.Context, send func(Out) error) error { return method(ctx, in, send) })
	})
}

func (r *rig) drive(owner string, output boarddapi.Output) *ipctest.Reader[boarddapi.DriveLineOut] {
	return open(r, r.DriveLine, boarddapi.DriveLineIn{Owner: owner, Output: output})
}

func onFakeTime(t *testing.T, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) { test(newRig(t, false)) })
}

const pin17 = "pinctrl-rp1:17"

func TestLineIsFoundByNameAndHasOneOwner(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		held := r.drive("a", boarddapi.Output{Line: "GPIO17", On: true})
		held.Next()
		require.Equal(r, "high", r.line(pin17))
		lines, err := r.ListLines(r.Context())
		require.NoError(r, err)
		require.Contains(r, lines.Lines, boarddapi.Line{ID: pin17, Name: "GPIO17", Aliases: []string{"pump"}, Owner: "a", Output: true})
		for line, want := range map[string]string{"pump": `owner "a"`, pin17: `owner "a"`, "PWR_GPIO": "pwr_button", "-": "the name of 2 lines", "17": "no line '17'", "": "no line"} {
			_, err := r.drive("b", boarddapi.Output{Line: line}).Try()
			require.ErrorContains(r, err, want)
		}
		require.ErrorIs(r, r.SetLine(r.Context(), boarddapi.SetLineIn{Owner: "b", Line: "GPIO17"}), boarddapi.Busy{Owner: "a"})
		require.NoError(r, r.SetLine(r.Context(), boarddapi.SetLineIn{Owner: "a", Line: "pump"}))
		require.Equal(r, "low", r.line(pin17))

		next := r.drive("b", boarddapi.Output{Line: "pump"}) // it overtakes the end of the other's call
		time.Sleep(100 * time.Millisecond)
		held.Close()
		next.Next()
	})
}

func TestLineBecomesSafe(t *testing.T) {
	for want, output := range map[string]boarddapi.Output{"input": {}, "low": {Safe: "off"}, "high": {Safe: "off", ActiveLow: true}} {
		onFakeTime(t, func(r *rig) {
			output.Line, output.On = "GPIO17", true
			held := r.drive("a", output)
			held.Next()
			require.NotEqual(r, want, r.line(pin17))
			held.Close()
			require.Equal(r, want, r.line(pin17))
			require.ErrorContains(r, r.SetLine(r.Context(), boarddapi.SetLineIn{Owner: "a", Line: "GPIO17", On: true}), "does not hold")

			r.drive("b", output).Next()
			r.wires.Crash()
			require.NotEqual(r, want, r.line(pin17))
			r.start()
			require.Equal(r, want, r.line(pin17), "the next run has made it so")
			open(r, r.WatchLine, boarddapi.WatchLineIn{Owner: "c", Input: boarddapi.Input{Line: "GPIO17"}}).Next()
			require.Equal(r, "input", r.line(pin17))
		})
	}
}

func TestButtonIsDebounced(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		edges := open(r, r.WatchLine, boarddapi.WatchLineIn{Owner: "a", Input: boarddapi.Input{Line: "GPIO5", Pull: "up", ActiveLow: true, DebounceMicros: 10_000}})
		require.False(r, edges.Next().Edge.On)
		for _, bounces := range [][]bool{{false, true, false}, {true, false}, {true, false, true}} {
			for _, high := range bounces {
				require.NoError(r, r.wires.Put("GPIO5", high))
				time.Sleep(time.Millisecond)
			}
			time.Sleep(99 * time.Millisecond)
		}
		down, up := edges.Next().Edge, edges.Next().Edge
		require.True(r, down.On && !up.On)
		require.EqualValues(r, 203_000, up.TimeMicros-down.TimeMicros)
		require.ErrorContains(r, r.SetLine(r.Context(), boarddapi.SetLineIn{Owner: "a", Line: "GPIO5"}), "not held as an output")
	})
}

func TestActivityLightYieldsToAnApp(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		seen := func() (text string) {
			time.Sleep(50 * time.Millisecond)
			for range 32 {
				text += r.file("sys/class/leds/ACT/brightness")
				time.Sleep(100 * time.Millisecond)
			}
			return text
		}
		for want, health := range map[string]initapi.WatchHealthOut{
			"10101010101010101010101010101010": {BootPhase: 500, Network: true},
			"10000000000000000000000000000010": {BootPhase: 1000, Network: true},
			"10001000000000000000000000000010": {BootPhase: 1000},
			"10001000100000000000000000000010": {SafeMode: true},
		} {
			r.ShowHealth(health)
			require.Equal(r, want, seen())
		}
		r.ShowHealth(initapi.WatchHealthOut{BootPhase: 1000})
		attention := ipctest.Open(r, func(ctx context.Context) iter.Seq2[boarddapi.HoldAttentionOut, error] {
			return nettest.Stream(ctx, r.HoldAttention)
		})
		attention.Next()
		require.Equal(r, "11111111111111100000000000000011", seen())
		attention.Close()
		require.Equal(r, "none", r.file("sys/class/leds/ACT/trigger"))
		app := open(r, r.ShowLight, boarddapi.ShowLightIn{Owner: "a", Light: "ACT", Pattern: []boarddapi.Step{{Level: 0.1}}})
		app.Next()
		r.ShowHealth(initapi.WatchHealthOut{})
		require.NotContains(r, seen(), "0")
		app.Close()
		require.Contains(r, seen(), "1010")
		r.Close()
		require.Equal(r, "mmc0", r.file("sys/class/leds/ACT/trigger"))

		for want, in := range map[string]boarddapi.ShowLightIn{"[ACT, user]": {Light: "../ACT", Pattern: []boarddapi.Step{{}}}, "from 10 ms": {Light: "ACT", Pattern: []boarddapi.Step{{}, {}}}} {
			_, err := open(r, r.ShowLight, in).Try()
			require.ErrorContains(r, err, want)
		}
	})
}

func TestWhatIsHeldIsPutBackAfterACallAndAfterACrash(t *testing.T) {
	for _, crash := range []bool{false, true} {
		onFakeTime(t, func(r *rig) {
			state := func() (texts []string) {
				for _, name := range []string{"class/leds/user/brightness", "class/pwm/pwmchip0/pwm1/duty_cycle", "class/pwm/pwmchip0/pwm1/enable", "devices/system/cpu/cpufreq/policy0/scaling_governor"} {
					texts = append(texts, r.file("sys/"+name))
				}
				return texts
			}
			light := open(r, r.ShowLight, boarddapi.ShowLightIn{Owner: "a", Light: "user", Pattern: []boarddapi.Step{{Level: 0.5}}})
			wave := open(r, r.DrivePWM, boarddapi.DrivePWMIn{Owner: "a", Wave: boarddapi.Wave{Channel: "pwm0.1", PeriodNanos: 20e6, DutyNanos: 1e6}})
			speed := ipctest.Open(r, func(ctx context.Context) iter.Seq2[boarddapi.HoldPerformanceOut, error] {
				return nettest.Stream(ctx, r.HoldPerformance)
			})
			_, _, _ = light.Next(), wave.Next(), speed.Next()
			require.NoError(r, r.SetPWM(r.Context(), boarddapi.SetPWMIn{Owner: "a", Wave: boarddapi.Wave{Channel: "pwm0.1", PeriodNanos: 1000, DutyNanos: 250}}))
			require.ErrorContains(r, r.SetPWM(r.Context(), boarddapi.SetPWMIn{Owner: "a", Wave: boarddapi.Wave{Channel: "pwm0.1", PeriodNanos: 1, DutyNanos: 2}}), "the duty")
			require.Equal(r, []string{"128", "250", "1", "performance"}, state())
			if crash {
				r.start()
			} else {
				light.Close()
				wave.Close()
				speed.Close()
			}
			require.Equal(r, []string{"0", "0", "0", "ondemand"}, state())
		})
	}
}

func TestKeys(t *testing.T) {
	r := newRig(t, true)
	keys := ipctest.Open(t, func(ctx context.Context) iter.Seq2[boarddapi.ListenKeysOut, error] {
		return nettest.Stream(ctx, r.ListenKeys)
	})
	require.Nil(t, keys.Next().Key)
	require.NoError(t, r.sim.Press(116))
	down, up := keys.Next().Key, keys.Next().Key
	require.Equal(t, boarddapi.Key{Device: "Simulated keys", DeviceID: "event0", Code: 116, Name: "Power", Down: true, TimeMicros: down.TimeMicros}, *down)
	require.False(t, up.Down)
}

func TestSerialPort(t *testing.T) {
	r := newRig(t, false)
	openAs := func(owner string, settings boarddapi.Settings) (*os.File, error) {
		out, err := r.OpenSerial(t.Context(), boarddapi.OpenSerialIn{Owner: owner, Settings: settings})
		return append(out.Files, nil)[0], err
	}
	port, err := openAs("a", boarddapi.Settings{Port: "serial0", Baud: 250_000, StopBits: 2, FlowControl: true})
	require.NoError(t, err)
	_, err = r.sim.Serial.WriteString("a\r\x03\x11")
	require.NoError(t, err)
	got, err := io.ReadAll(io.LimitReader(port, 4))
	require.NoError(t, err)
	require.Equal(t, "a\r\x03\x11", string(got), "it is raw")
	termios, err := unix.IoctlGetTermios(int(port.Fd()), unix.TCGETS2)
	require.NoError(t, err)
	require.EqualValues(t, 250_000, termios.Ospeed)
	require.EqualValues(t, unix.CSTOPB|unix.CRTSCTS, termios.Cflag&(unix.CSTOPB|unix.CRTSCTS))

	_, err = openAs("b", boarddapi.Settings{Port: "/dev/ttyAMA0", Baud: 9600})
	require.ErrorIs(t, err, boarddapi.Busy{Owner: "a"})
	require.NoError(t, port.Close())
	port, err = openAs("b", boarddapi.Settings{Port: "ttyAMA0", Baud: 9600})
	require.NoError(t, err)
	require.NoError(t, port.Close())

	for want, settings := range map[string]boarddapi.Settings{"[ttyAMA0, serial0]": {Port: "../etc/passwd", Baud: 9600}, "parity": {Port: "serial0", Baud: 9600, Parity: "mark"}} {
		_, err = openAs("b", settings)
		require.ErrorContains(t, err, want)
	}
	require.NoError(t, os.MkdirAll(r.path("sys/class/tty/console"), 0o755))
	require.NoError(t, os.WriteFile(r.path("sys/class/tty/console/active"), []byte("tty1 ttyAMA0\n"), 0o644))
	_, err = openAs("b", boarddapi.Settings{Port: "serial0", Baud: 9600})
	require.ErrorContains(t, err, "the kernel's console")
}
