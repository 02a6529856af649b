package sensord

import (
	"context"
	"io/fs"
	"iter"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/busdapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/bus/wiresim"
	"github.com/rubus-os/rubus/pkg/hal/clock/rtcsim"
	"github.com/rubus-os/rubus/pkg/hal/gpio"
	"github.com/rubus-os/rubus/pkg/hal/gpio/gpiosim"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chips"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chipsim"
)

// What the device trees say.
const (
	pi3 = "raspberrypi,3-model-b\x00brcm,bcm2837\x00"
	pi4 = "raspberrypi,4-model-b\x00brcm,bcm2711\x00"
	pi5 = "raspberrypi,5-model-b\x00brcm,bcm2712\x00"
)

// pi5Rig has the kernel's buses of a Pi 5, which lead to its screens and its boot flash, and wires on its header.
type pi5Rig struct {
	*testing.T
	*Buses
	kernel *chipsim.Buses
	pins   gpio.Taker
	header *wiresim.Board
	wires  *wiresim.I2C
}

func onPi5(t *testing.T, test func(*pi5Rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &pi5Rig{T: t, kernel: chipsim.NewBuses("i2c13", "i2c14", "spi10.0")}
		r.header = wiresim.New(gpiosim.Header("pinctrl-rp1")...)
		r.pins, r.wires = r.header, r.header.I2C("GPIO2", "GPIO3", wiresim.Standard)
		t.Cleanup(func() { time.Sleep(time.Minute) }) // for the transfers under way
		test(r)
	})
}

func (r *pi5Rig) start(text string) {
	board, config, err := parse(text)
	require.NoError(r, err)
	r.Buses = &Buses{Board: NewBoard(r.kernel, r.pins, time.Sleep, Machine{Compatible: pi5}, board)}
	r.Clock, _ = ClockOf(board)
	r.Chips = chips.NewSource(r.Context(), r.Board, config)
}

func (r *pi5Rig) handles() (all []string) {
	found, _ := r.Chips.Sensors()
	for _, s := range found {
		all = append(all, s.Info().Handle)
	}
	return all
}

func (r *pi5Rig) scan() (busdapi.ScanOut, error) {
	return r.Scan(r.Context(), busdapi.ScanIn{Bus: "i2c1"})
}

func (r *pi5Rig) hold(device busdapi.Device) error {
	_, err := ipctest.Open(r, func(ctx context.Context) iter.Seq2[busdapi.HoldOut, error] {
		return nettest.Stream(ctx, func(ctx context.Context, send func(busdapi.HoldOut) error) error {
			return r.Hold(ctx, busdapi.HoldIn{Owner: "app", Device: device}, send)
		})
	}).Try()
	return err
}

func bme280() wiresim.Chip { return wiresim.Chip{Model: chipsim.NewBosch(new(chipsim.World), 0x60)} }

func TestAPi5HasItsBusesWithNoSetting(t *testing.T) {
	onPi5(t, func(r *pi5Rig) {
		r.wires.Plug(0x76, bme280())
		r.header.I2C("GPIO23", "GPIO24", wiresim.Standard).Plug(0x77, bme280())
		r.header.SPI(wiresim.SPIChip{
			Exchanger: wiresim.Registers{Model: bme280()}, Mode: 3,
			SCLK: "GPIO11", MOSI: "GPIO10", MISO: "GPIO9", Select: "GPIO7",
		})
		r.start(i2c3 + "[[chip]]\ndriver = 'bh1750'\nbus = 'i2c4'")
		require.Equal(r, []string{"i2c1", "i2c13", "i2c14", "i2c3", "spi0.0", "spi0.1", "spi10.0"}, r.Board.List())
		require.Subset(r, r.handles(), []string{"i2c1-76/humidity", "i2c3-77/humidity"})

		own := busdapi.Device{Bus: "spi0.1", Mode: 3}
		require.NoError(r, r.hold(own))
		out, err := r.Transfer(r.Context(), busdapi.TransferIn{Owner: "app", Device: own, Write: "d000"})
		require.NoError(r, err)
		require.Equal(r, "ff60", out.Read)
		require.Empty(r, r.header.Violations())

		states := r.Board.describe()
		require.Equal(r, busdapi.State{Name: "i2c3", Lines: []string{"GPIO23", "GPIO24"}, Declared: true}, states[3])
		require.Contains(r, states[4].Problem, "there is no bus i2c4: the kernel has no driver for a Pi 5's controllers")

		r.header.Short("GPIO3", true)
		scan, err := r.scan()
		require.NoError(r, err)
		require.Contains(r, scan.Remark, "The bus is stuck: SCL is held low")
		require.Equal(r, "SCL is held low", r.Board.describe()[0].Fault)
	})
}

func TestAStandInGivesWay(t *testing.T) {
	onPi5(t, func(r *pi5Rig) {
		r.start("[gpio]\nbutton = 'GPIO3'")
		time.Sleep(time.Minute)
		require.Zero(r, r.header.Operations())
		_, err := r.scan()
		require.ErrorContains(r, err, "there is no bus i2c1, since board.toml:2 has another use for GPIO3")
	})
	onPi5(t, func(r *pi5Rig) { // to a kernel that has got the driver
		r.kernel = chipsim.NewBuses("i2c1")
		r.kernel.Plug(bus.Place{Bus: "i2c1", Address: 0x76}, bme280())
		r.start("")
		require.Contains(r, r.handles(), "i2c1-76/pressure")
		require.Zero(r, r.header.Operations())
	})
}

// ungranted is the GPIO chips, as sensord has them with an init.toml that does not list them.
type ungranted struct{ gpio.Taker }

func (ungranted) Lines() ([]gpio.Line, error) { return nil, fs.ErrPermission }

func TestWithoutTheGPIOChipsTheLineIsNamed(t *testing.T) {
	onPi5(t, func(r *pi5Rig) {
		r.pins = ungranted{}
		r.start("")
		_, err := r.scan()
		for _, err := range []error{err, r.hold(busdapi.Device{Bus: "spi0.0"})} {
			var refused busdapi.Refused
			require.ErrorAs(r, err, &refused)
			require.Contains(r, refused.Reason, GrantRemedy)
		}
	})
	shipped, err := textfile.Read("../../boot/init.toml")
	require.NoError(t, err)
	_, line, _ := strings.Cut(GrantRemedy, "the line ")
	require.Contains(t, shipped.Text, "\n"+line+"\n")
}

func TestTheClockIsSensordsAlone(t *testing.T) {
	onPi5(t, func(r *pi5Rig) {
		r.start("[clock]\ndriver = 'pcf8523'\n[i2c]\nsearch = ['i2c1']")
		_, err := r.ReadClock(r.Context())
		require.ErrorContains(r, err, "pcf8523 at i2c1-68 does not answer")

		r.wires.Plug(0x68, wiresim.Chip{Model: rtcsim.New("pcf8523")})
		r.wires.Trace()
		scan, err := r.scan()
		require.NoError(r, err)
		require.Equal(r, []busdapi.Finding{{Address: 0x68, What: "kept for sensord's clock pcf8523"}}, scan.Findings)
		require.ErrorIs(r, r.hold(busdapi.Device{Bus: "i2c1", Address: 0x68}), busdapi.Busy{Owner: "sensord's clock pcf8523"})
		r.wires.Trace()
		time.Sleep(4 * time.Second)
		require.Regexp(r, `^[SNP]+$`, r.wires.Trace(), "nothing has answered the search")

		out, err := r.ReadClock(r.Context())
		require.NoError(r, err)
		require.Contains(r, out.Invalid, "it has lost its time")
		require.NoError(r, r.SetClock(r.Context()))
		time.Sleep(time.Minute)
		out, err = r.ReadClock(r.Context())
		require.NoError(r, err)
		require.Empty(r, out.Invalid)
		require.InDelta(r, 0, out.AheadMicros, 510e3)
		require.Empty(r, r.header.Violations())
	})
}

func TestAdviceForAMissingBus(t *testing.T) {
	for _, c := range []struct{ board, setting, bus, want string }{
		{pi4, "dtparam=spi=on", "i2c1", `add "dtparam=i2c_arm=on"`},
		{pi4, "dtparam=i2c_arm=off", "i2c1", `add "dtparam=i2c_arm=on"`},
		{pi4, "dtparam=i2c_arm=on", "i2c1", `though config.json has "dtparam=i2c_arm=on"`},
		{pi4, "dtparam=audio=on,i2c", "i2c1", "though config.json has"},
		{pi4, "dtparam=spi=on", "spi0.1", "though config.json has"},
		{pi4, "dtparam=spi=on", "spi0.2", "no setting gives this board one"},
		{pi4, "dtoverlay=i2c3,pins_4_5", "i2c3", "though config.json has"},
		{pi4, "dtoverlay=i2c3", "i2c4", `add "dtoverlay=i2c4"`},
		{pi4, "dtoverlay=i2c-gpio,bus=3", "i2c3", `the kernel has no driver for "dtoverlay=i2c-gpio,bus=3"`},
		{pi4, "dtoverlay=spi1-1cs", "spi1.1", `add "dtoverlay=spi1-2cs"`},
		{pi4, "dtoverlay=spi1-2cs", "spi1.1", "though config.json has"},
		{pi4, "dtoverlay=spi1-2cs", "spi1.2", `add "dtoverlay=spi1-3cs"`},
		{pi3, "", "i2c3", "no setting gives this board one"},
		{pi5, "dtoverlay=i2c3", "i2c3", "no driver for a Pi 5's controllers"},
		{"linux,dummy-virt", "dtparam=i2c_arm=on", "i2c1", "which is not a Pi"},
	} {
		settings := strings.Split(boardconf.BootSettings([]string{"[all]", " " + c.setting}), "\n")
		err := Machine{c.board, settings}.missing(c.bus)
		require.ErrorContains(t, err, c.want)
		require.ErrorContains(t, err, "[[software_bus]]")
	}
	require.NotContains(t, Machine{Compatible: pi4}.missing("i2c1").Error(), "add", "gok's image does not say what it has")
}

func TestNamesThatCanMatchNothing(t *testing.T) {
	sensor := func(handle string) string { return "[[sensor]]\nhandle = '" + handle + "'\n" }
	for text, want := range map[string]string{
		"[gpio]\nValve = '27'":                           `2: there is no line '27' (did you mean "GPIO27"?)`,
		"[gpio]\nvalve = 'GPOI27'":                       `2: there is no line 'GPOI27' (did you mean "GPIO27"?)`,
		"[gpio]\na = 'GPIO4'\nb = 'a'":                   `3: an alias cannot stand for another; write "GPIO4"`,
		"gpio.buzzer = 'GPIO4'\nvibrator.line = 'buzer'": `2: there is no line 'buzer' (did you mean "buzzer"?)`,
		strings.Replace(i2c3, "GPIO24", "pin 18", 1):     `4: there is no line 'pin 18' (did you mean "GPIO24"?)`,
		sensor("i2c1-77/presure"):                        `2: no sensor can have the handle "i2c1-77/presure" (did you mean "i2c1-77/pressure"?)`,
		sensor("i2c1-23/light"):                          "; no chip is searched for or declared at that place",
		sensor("themal/cpu-thermal"):                     `(did you mean "thermal/cpu-thermal"?)`,
		sensor("28-0316a2795b0f"):                        `(did you mean "w1/28-0316a2795b0f"?)`,

		"[gpio]\na = 'FAN_PWM'\nb = 'pinctrl-rp1:4'\n[vibrator]\nline = 'a'":             "",
		i2c3 + sensor("i2c3-44/humidity") + sensor("w1/28-1") + sensor("app/tank/level"): "",
		"[[chip]]\ndriver = 'bmp280'\nbus = 'spi0.0'\n" + sensor("spi0.0/humidity"):      "",
	} {
		board, _, err := parse(text)
		require.NoError(t, err)
		if doubts := Doubts(board); want == "" {
			require.Empty(t, doubts)
		} else {
			require.Len(t, doubts, 1, text)
			require.ErrorContains(t, doubts[0], want)
		}
	}
}

func FuzzBoardTOML(f *testing.F) {
	f.Add(i2c3 + "cs = [8, 7]\n[clock]\ndriver = 'rv3028'")
	f.Add("[gpio]\npump = 17")
	f.Add("[gpio]\npump = 'pin 40'\n[[sensor]]\nhandle = 'i2c1-76/'\n[[chip]]\ndriver = 'bh1750'\nbus = 'i2c9'")
	f.Fuzz(func(t *testing.T, text string) {
		board, _, err := parse(text)
		if err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "board.toml"), err)
		}
		Doubts(board)
		pins := wiresim.New(gpiosim.Pi("pinctrl-x")...)
		NewBoard(chipsim.NewBuses(), pins, time.Sleep, Machine{Compatible: pi4}, board).describe()
	})
}
