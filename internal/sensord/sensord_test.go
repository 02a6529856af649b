package sensord

import (
	"context"
	"fmt"
	"iter"
	"os"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/busdapi"
	"github.com/rubus-os/rubus/api/publisherapi"
	"github.com/rubus-os/rubus/api/sensordapi"
	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chips"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chipsim"
)

func parse(text string) (boardconf.Config, chips.Config, error) {
	board, err := boardconf.Parse(textfile.File{Name: "board.toml", Text: text})
	if err != nil {
		return board, chips.Config{}, err
	}
	config, _ := Chips(board)
	return board, config, Check(board)
}

const i2c3 = "[[software_bus]]\nname = 'i2c3'\nsda = 'GPIO23'\nscl = 'GPIO24'\n"

func TestExamplesOfTheShippedFileWork(t *testing.T) {
	text, err := os.ReadFile("../../boot/board.toml")
	require.NoError(t, err)
	board, config, err := parse(regexp.MustCompile(`(?m)^# (\[|\w+ = )`).ReplaceAllString(string(text), "$1"))
	require.NoError(t, err)
	require.Equal(t, "i2c1-23", config.Declared[0].String())
	require.Equal(t, "serial0", board.Location.Port)
	require.Equal(t, []string{"i2c1", "i2c3"}, config.Search)
	require.Empty(t, Doubts(board))
}

func TestMistakesNameLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"[[chip]]\ndriver = 'bme680'":                               "1: there is no driver",
		"[[chip]]\ndriver = 'bh1750'\nadress = 0x23":                `3: unknown key "adress" (did you mean "address"?)`,
		"[[chip]]\ndriver = 'BH1750'\naddress = 23":                 "1: bh1750 cannot have the address 0x17",
		"[[chip]]\ndriver = 'bh1750'\naddress = 0x10023":            "1: an address on I²C is from 0x08 to 0x77",
		"[[chip]]\ndriver = 'bh1750'\naddress = '0x23'":             "3: address must be",
		"[[chip]]\ndriver = 'sht4x'\nbus = 'spi0.0'":                "1: sht4x has no SPI",
		"[[chip]]\ndriver = 'ina219'\nshunt_ohms = nan":             "1: shunt_ohms",
		"[[chip]]\ndriver = 'sht3x'\n[[chip]]\ndriver = 'sht4x'":    "3: another chip is at i2c1-44",
		"[i2c]\nsearch = ['/dev/i2c-1']":                            `2: "/dev/i2c-1" is not the name`,
		"[i2c]\nignore = ['0x76']":                                  `2: "0x76" is not a bus and an address`,
		"[[sensor]]\nhandle = 'a'\noffset = inf":                    "3: offset must be a number",
		"[[sensor]]\nhandle = 'a'\n[[sensor]]\nhandle = 'a'":        `4: the sensor "a" is there twice`,
		"[clock]\ndriver = 'pfc8523'":                               `2: there is no clock "pfc8523" (did you mean "pcf8523"?)`,
		"[clock]\ndriver = 'ds3231'":                                `2: the kernel drives that clock: put "dtoverlay=i2c-rtc,ds3231"`,
		"[clock]\ndriver = 'rv3028'\nbus = 'spi0.0'":                `3: "spi0.0" is not the name of an I²C bus`,
		"[clock]\ndriver = 'rv3028'\ncrystal_pf = 7":                "3: crystal_pf belongs to pcf8523",
		"[clock]\ndriver = 'PCF8523'\n[[chip]]\ndriver = 'mpu6050'": "3: the clock is at i2c1-68",
		"[[software_bus]]\nname = 'mine'":                           `2: a bus needs a name such as "i2c3" or "spi1"`,
		"[[software_bus]]\nname = 'i2c3'\nsda = 'GPIO5'":            "1: a bus of I²C has sda and scl",
		"[[software_bus]]\nname = 'spi1'\nsda = 'GPIO5'":            "1: a bus of SPI has sclk",
		i2c3 + "hz = 1000000":                                       "5: hz is from 1000 to 400000",
		i2c3 + i2c3:                                                 "6: the bus i2c3 is there twice",
		i2c3 + strings.Replace(i2c3, "i2c3", "i2c4", 1):             "5: GPIO23 is on i2c3 already",
		"[gpio]\npump = 17":                                         `2: a line is named in quotes: write pump = "GPIO17"`,
		"[gpio]\npump = GPIO4 # the big one":                        `2: a line is named in quotes: write pump = "GPIO4"`,
		"[vibrator]\nline = 22":                                     `2: a line is named in quotes: write line = "GPIO22"`,
		"[[software_bus]]\ncs = [8, 7]":                             `2: a line is named in quotes: write cs = ["GPIO8", "GPIO7"]`,
		"[[chip]]\ndriver = 17":                                     "2: driver must be text",
		"[[chip]]\ndriver = 'bh1570'":                               `1: there is no driver "bh1570" (did you mean "bh1750"?)`,
		"power_button = 'off'":                                      "1: power_button is",
		"[vibrator]\nline = 'GPIO1'\npwm = 'pwm0.0'":                "1: a vibrator has either",
		"[battery]\nchip = 'a'\nempty_volts = 3\nfull_volts = 4":    "2: no [[chip]] declares an ina219",
		"[location]\nlatitude = 5":                                  "1: a location needs a port, or both",
		"[location]\nlatitude = 151.2\nlongitude = -33.8":           "2: latitude is in degrees",
	} {
		_, _, err := parse(text)
		require.ErrorContains(t, err, "board.toml:"+want)
	}
}

func TestSameStreamResumesAfterThirtySecondsUnplugged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board, config, err := parse("[[sensor]]\nhandle = 'i2c1-76/temperature'\nname = 'Shed'\noffset = -2")
		require.NoError(t, err)
		world, buses, place := new(chipsim.World), chipsim.NewBuses("i2c1"), bus.Place{Bus: "i2c1", Address: 0x76}
		require.NoError(t, world.Set(map[string]float64{"temperature": 1}))
		buses.Plug(place, chipsim.NewBosch(world, 0x58))
		source := chips.NewSource(t.Context(), buses, config)
		d := New(board.Sensors, source)
		nettest.Run(t, func(ctx context.Context) error { return source.Watch(ctx, d.Rescan) })
		require.Equal(t, "Shed", d.list().Sensors[1].Name)
		stream := make(chan sensordapi.SampleOut, 100)
		nettest.Run(t, func(ctx context.Context) error {
			return d.Sample(ctx, sensordapi.SampleIn{Handle: "i2c1-76/temperature", PeriodMicros: 1e6}, func(out sensordapi.SampleOut) error {
				stream <- out
				return nil
			})
		})
		require.InDelta(t, -1, (<-stream).Values[0], 0.01)

		buses.Plug(place, nil)
		time.Sleep(30 * time.Second)
		require.Empty(t, d.list().Sensors)
		require.NotEmpty(t, stream)
		for len(stream) > 0 {
			require.Equal(t, "remote I/O error", (<-stream).Failure)
		}
		buses.Plug(place, chipsim.NewBosch(world, 0x58))
		require.InDelta(t, -1, (<-stream).Values[0], 0.01)
	})
}

func TestPublishing(t *testing.T) {
	apps := NewPublisher()
	d := New(nil, apps)
	apps.Changed = d.Rescan
	as := func(name string) publisherapi.Client {
		return publisherapi.NewClient(ipctest.As(t, name, []string{"publish-sensors"}, publisherapi.Bind(apps)))
	}
	app := as("tank")
	publish := func(id, kind string) *ipctest.Reader[publisherapi.PublishOut] {
		return ipctest.Open(t, func(ctx context.Context) iter.Seq2[publisherapi.PublishOut, error] {
			return app.Publish(ctx, publisherapi.PublishIn{ID: id, Type: kind})
		})
	}
	wanted := publish("level", "proximity")
	require.Zero(t, wanted.Next().PeriodMicros)
	readings := ipctest.Open(t, func(ctx context.Context) iter.Seq2[sensordapi.SampleOut, error] {
		return nettest.Stream(ctx, func(ctx context.Context, send func(sensordapi.SampleOut) error) error {
			return d.Sample(ctx, sensordapi.SampleIn{Handle: "app/tank/level", PeriodMicros: 5000}, send)
		})
	})
	require.EqualValues(t, 5000, wanted.Next().PeriodMicros)
	require.ErrorContains(t, as("other").Report(t.Context(), publisherapi.ReportIn{ID: "level", Values: []float64{1}}), "publishes no sensor")
	require.ErrorContains(t, app.Report(t.Context(), publisherapi.ReportIn{ID: "level", Values: []float64{1, 2}}), "a reading of proximity has 1")
	require.NoError(t, app.Report(t.Context(), publisherapi.ReportIn{ID: "level", Values: []float64{42}}))
	require.Equal(t, []float64{42}, readings.Next().Values)
	require.NoError(t, app.Report(t.Context(), publisherapi.ReportIn{ID: "level", Values: []float64{1}, Failure: "no echo"}))
	require.Empty(t, readings.Next().Values)
	readings.Close()
	require.Zero(t, wanted.Next().PeriodMicros)

	for i := range maxPublished - 1 {
		publish(fmt.Sprint(i), "light").Next()
	}
	for want, in := range map[string][2]string{"published already": {"level", "light"}, `"id"`: {"../x", "light"}, `"type"`: {"x", "mood"}, "at most 32": {"x", "light"}} {
		_, err := publish(in[0], in[1]).Try()
		require.ErrorContains(t, err, want)
	}
	wanted.Close()
	ipctest.Eventually(t, "it has gone", func() bool { return len(d.list().Sensors) == maxPublished-1 })
}

func TestOnlyTheHolderTransfers(t *testing.T) {
	buses, _ := new(chipsim.World).Board()
	b := &Buses{Board: &Board{kernel: buses}, Chips: chips.NewSource(t.Context(), buses, chips.Config{})}
	client := busdapi.NewClient(ipctest.As(t, "systemserver", []string{"sensor-hardware"}, busdapi.Bind(b)))
	hold := func(owner string, device busdapi.Device) error {
		_, err := ipctest.Open(t, func(ctx context.Context) iter.Seq2[busdapi.HoldOut, error] {
			return client.Hold(ctx, busdapi.HoldIn{Owner: owner, Device: device})
		}).Try()
		return err
	}
	bosch := busdapi.Device{Bus: "i2c1", Address: 0x76}
	require.NoError(t, hold("a", bosch))
	require.ErrorIs(t, hold("b", bosch), busdapi.Busy{Owner: "a"})
	require.ErrorContains(t, hold("b", busdapi.Device{Bus: "spi1.0"}), "there is no bus spi1.0")
	out, err := client.Transfer(t.Context(), busdapi.TransferIn{Owner: "a", Device: bosch, Write: "d0", Read: 1})
	require.NoError(t, err)
	require.Equal(t, "60", out.Read)
	for want, in := range map[string]busdapi.TransferIn{
		"another has it": {Owner: "b", Device: bosch, Read: 1}, "does not hold": {Owner: "a", Device: busdapi.Device{Bus: "i2c1", Address: 0x68}, Read: 1},
		"up to 4096": {Owner: "a", Device: bosch, Read: 4097}, "in hex": {Owner: "a", Device: bosch, Write: "0xd0"},
	} {
		_, err := client.Transfer(t.Context(), in)
		require.ErrorContains(t, err, want)
	}
}
