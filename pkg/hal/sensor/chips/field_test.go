package chips_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/sensor"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chips"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chipsim"
)

// These tests are of chips as people have them: relatives, neighbours, broken ones, and ones that others have set up.

func declare(driver string, address uint16) chips.Declared {
	return chips.Declared{Driver: driver, Device: bus.Device{Place: at(address)}}
}

// read returns a sensor's first reading.
func (r *rig) read(handle string) sensor.Reading {
	during, stop := r.listen(handle, time.Second)
	defer time.Sleep(time.Second)
	defer stop()
	return during(2 * time.Second)[0]
}

func (r *rig) requireReading(handle string, want, delta float64) {
	r.Helper()
	reading := r.read(handle)
	require.NoError(r, reading.Err, handle)
	require.InDelta(r, want, reading.Values[0], delta, handle)
}

// scanned returns what a scan says of the one chip on the bus.
func (r *rig) scanned() string {
	findings, remark, err := r.Scan(r.Context(), "i2c1")
	require.NoError(r, err)
	require.Empty(r, remark)
	require.Len(r, findings, 1)
	return findings[0].What
}

func TestRelativesAreRead(t *testing.T) {
	for id, driver := range map[byte]string{0x68: "mpu6050", 0x70: "mpu6500", 0x71: "mpu9250", 0x98: "icm20689"} {
		onFakeTime(t, func(r *rig) {
			require.NoError(r, r.world.Set(map[string]float64{"temperature": -5, "acceleration_x": 30, "rotation_x": 2}))
			r.Plug(at(0x68), chipsim.NewMPU(r.world, id))
			r.Plug(at(0x69), chipsim.NewMPU(r.world, id))
			declared := declare("mpu6050", 0x69)
			declared.RangeG = 4
			r.start(declared)
			require.Contains(r, r.found(), "i2c1-68/rotation "+driver)
			r.requireReading("i2c1-68/temperature", -5, 0.01)
			r.requireReading("i2c1-68/rotation", 2, 0.01)
			r.requireReading("i2c1-69/acceleration", 30, 0.01)
		})
	}
	for _, want := range []map[string]float64{
		{"temperature": -20, "pressure": 500, "humidity": 3}, {"temperature": 60, "pressure": 1080, "humidity": 97},
	} {
		onFakeTime(t, func(r *rig) {
			require.NoError(r, r.world.Set(want))
			r.Plug(at(0x40), chipsim.NewHTU21D(r.world))
			r.Plug(at(0x77), chipsim.NewBMP180(r.world))
			r.start()
			r.requireReading("i2c1-40/temperature", want["temperature"], 0.02)
			r.requireReading("i2c1-40/humidity", want["humidity"], 0.02)
			r.requireReading("i2c1-77/temperature", want["temperature"], 0.05)
			r.requireReading("i2c1-77/pressure", want["pressure"], 0.1)
		})
	}
}

func withRegister(size, register int, value byte) *chipsim.Registers {
	chip := &chipsim.Registers{Memory: make([]byte, size)}
	chip.Memory[register] = value
	return chip
}

// deaf takes any command, and refuses any read.
type deaf struct{}

func (deaf) Write([]byte) error { return nil }
func (deaf) Read([]byte) error  { return chipsim.ErrNoAnswer }

func TestOtherRelativesAreNamed(t *testing.T) {
	for _, c := range []struct {
		declared chips.Declared
		model    chipsim.Model
		want     string
	}{
		{declare("bme280", 0x77), withRegister(256, 0xd0, 0x61),
			"a BME680 or a BME688 (id 0x61), for which Rubus has no driver"},
		{declare("bme280", 0x76), withRegister(128, 0, 0x50), "a BMP388 (id 0x50)"},
		{declare("bmp280", 0x77), withRegister(128, 0, 0x60), "a BMP390 (id 0x60)"},
		{declare("bme280", 0x76), withRegister(256, 0xd0, 0x5a), "an unknown chip, with 0x5a where a BME280 has its id"},
		{declare("mpu6050", 0x68), withRegister(128, 0x75, 0x12), "an ICM-20602 (id 0x12)"},
		{declare("mpu6050", 0x69), withRegister(128, 0x75, 0x72), "an unknown chip, with 0x72 where an MPU-6050 has its id"},
		{declare("htu21d", 0x40), deaf{}, "an unknown chip that refuses a plain read"},
	} {
		onFakeTime(t, func(r *rig) {
			r.Plug(c.declared.Place, c.model)
			r.start()
			require.Empty(r, r.found())
			require.Contains(r, r.scanned(), c.want)
		})
		onFakeTime(t, func(r *rig) {
			r.Plug(c.declared.Place, c.model)
			r.start(c.declared)
			time.Sleep(time.Minute)
			require.Contains(r, r.found()[0], "what answers is "+c.want)
		})
	}
}

func TestAppKeepsAChipThatItDroveItself(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		chip := &spy{Model: chipsim.NewMPU(r.world, 0x71)}
		r.Plug(at(0x68), chip)
		r.Plug(at(0x40), chipsim.NewHTU21D(r.world))
		r.start(declare("htu21d", 0x40))
		during, _ := r.listen("i2c1-68/rotation", 0)
		require.NotEmpty(r, during(time.Second))
		_, release, err := r.Hold(bus.Device{Place: at(0x68)}, "app")
		require.NoError(r, err)
		chip.set(func() { chip.written = nil })
		time.Sleep(time.Minute)
		chip.set(func() { require.Empty(r, chip.written) })
		require.Len(r, r.found(), 2)
		release()
		time.Sleep(4 * time.Second)
		require.Len(r, r.found(), 5)
		_, _, err = r.Hold(bus.Device{Place: at(0x40)}, "app")
		require.Equal(r, chips.Taken{Owner: "sensord's driver htu21d"}, err)
	})
}

// search has a chip searched for and scanned, and returns what has been written to it.
func search(t *testing.T, address uint16, model chipsim.Model, declared ...chips.Declared) (written []string) {
	onFakeTime(t, func(r *rig) {
		chip := &spy{Model: model}
		r.Plug(at(address), chip)
		r.start(declared...)
		time.Sleep(10 * time.Second)
		require.NotContains(r, r.scanned(), "in use by")
		synctest.Wait()
		chip.set(func() { written = chip.written })
	})
	return written
}

func TestMultiplexerIsLeftAsFound(t *testing.T) {
	for _, before := range []chipsim.Multiplexer{
		{Mask: 0xff}, {Mask: 0xff, Control: 0xff}, {Mask: 0xff, Control: 0x60}, {Mask: 0xff, Control: 0xd0},
		{Mask: 0x0f}, {Mask: 0x0f, Control: 0x05}, {Mask: 0x0f, Control: 0xff}, {Mask: 0x07, Control: 0x54},
	} {
		for _, address := range []uint16{0x70, 0x76, 0x77} {
			mux := before
			written := search(t, address, &mux)
			require.Equal(t, before, mux)
			if address == 0x70 || (before.Control != 0 && before.Control != 0xff) {
				require.Empty(t, written)
			}
		}
	}
	mux := chipsim.Multiplexer{Mask: 0x0f, Control: 0x05}
	search(t, 0x77, &mux, declare("bme280", 0x77))
	require.EqualValues(t, 0x05, mux.Control)
}

func TestConverterIsLeftAsFound(t *testing.T) {
	for _, setting := range []byte{0x10, 0, 0x08, 0x1c, 0x6f, 0x75, 0x7f} {
		for _, result := range []int32{0, -1, 0x1010, 0x6800, 0x7000} {
			before := chipsim.MCP342x{Setting: setting, Result: result}
			converter := before
			if written := search(t, 0x68, &converter); setting != 0 && setting != 0x7f {
				require.Empty(t, written, before)
			}
			require.Equal(t, before, converter)
			search(t, 0x68, &converter, declare("mpu6050", 0x68))
			require.Equal(t, before, converter)
		}
	}
}

func TestClockIsNotTakenForAnMPU(t *testing.T) {
	for _, size := range []int{16, 32, 64} { // the last is a DS1307, with its RAM
		for _, id := range []byte{0x68, 0x70, 0x12} {
			clock := withRegister(size, 0x75%size, id)
			before := bytes.Clone(clock.Memory)
			search(t, 0x68, clock)
			require.Equal(t, before, clock.Memory)
		}
	}
}

// faulty overwrites what is read after a write that begins with a certain byte.
type faulty struct {
	chipsim.Model
	after byte
	from  int
	with  []byte

	armed bool
}

func (f *faulty) Write(data []byte) error {
	f.armed = data[0] == f.after
	return f.Model.Write(data)
}

func (f *faulty) Read(data []byte) error {
	err := f.Model.Read(data)
	if f.armed && len(data) > f.from {
		copy(data[f.from:], f.with)
	}
	return err
}

func TestImpossibleValueIsAFailedRead(t *testing.T) {
	world := new(chipsim.World)
	ones, zeros := bytes.Repeat([]byte{0xff}, 1024), make([]byte, 1024)
	type fault struct {
		after byte
		from  int
		with  []byte
	}
	for _, c := range []struct {
		declared chips.Declared
		channel  string
		model    func() chipsim.Model
		faults   []fault
	}{
		{declare("bme280", 0x76), "temperature", func() chipsim.Model { return chipsim.NewBosch(world, 0x60) }, []fault{
			{0xf3, 4, ones}, {0xf3, 4, zeros}, {0xf3, 7, ones}, {0xf3, 10, ones}, {0xf3, 10, zeros},
			{0xf3, 4, []byte{0x80, 0, 0}}, {0xf3, 7, []byte{0x80, 0, 0}}, {0xf3, 10, []byte{0x80, 0}},
			{0xf3, 7, []byte{0xf0}}, {0xf3, 4, []byte{0x01}}, {0x88, 12, ones}, {0xe1, 0, zeros},
		}},
		{declare("bmp180", 0x77), "pressure", func() chipsim.Model { return chipsim.NewBMP180(world) }, []fault{
			{0xf4, 2, ones}, {0xf4, 2, zeros}, {0xf4, 0, []byte{0, 0, 0x80, 0, 0}}, {0xf4, 2, []byte{0xf0}}, {0xaa, 10, ones},
		}},
		{declare("sht3x", 0x44), "humidity", func() chipsim.Model { return &chipsim.SHT{World: world} }, []fault{
			{0x24, 0, ones}, {0x24, 0, zeros}, {0x24, 0, []byte{0, 0, 0x81}}, {0x24, 0, []byte{0xff, 0xff, 0xac}},
		}},
		{declare("sht4x", 0x44), "humidity", func() chipsim.Model { return &chipsim.SHT{World: world, Fourth: true} },
			[]fault{
				{0xfd, 0, []byte{0, 0, 0x81}}, {0xfd, 0, []byte{0xff, 0xff, 0xac}},
			}},
		{declare("htu21d", 0x40), "humidity", func() chipsim.Model { return chipsim.NewHTU21D(world) }, []fault{
			{0xf3, 0, ones}, {0xf3, 0, zeros}, {0xf5, 0, zeros}, {0xf5, 0, []byte{0xff, 0xff, 0x2d}},
		}},
		{declare("bh1750", 0x23), "light", func() chipsim.Model { return chipsim.NewBH1750(world) },
			[]fault{{0x20, 0, ones}}},
		{declare("ina219", 0x40), "voltage", func() chipsim.Model { return chipsim.NewINA219(world) }, []fault{
			{2, 0, ones}, {2, 0, zeros}, {1, 0, []byte{0x7f, 0xff}}, {1, 0, []byte{0x80, 0}},
		}},
		{declare("mpu6050", 0x68), "acceleration", func() chipsim.Model { return chipsim.NewMPU6050(world) }, []fault{
			{0x74, 0, ones}, {0x74, 0, zeros}, {0x72, 0, ones}, {0x3a, 0, ones},
		}},
		{declare("mpu6050", 0x68), "temperature", func() chipsim.Model { return chipsim.NewMPU6050(world) }, []fault{
			{0x74, 0, []byte{0x7f, 0xff}}, {0x74, 0, []byte{0x80, 0}},
		}},
	} {
		for _, f := range c.faults {
			onFakeTime(t, func(r *rig) {
				r.Plug(c.declared.Place, &faulty{Model: c.model(), after: f.after, from: f.from, with: f.with})
				r.start(c.declared)
				handle := c.declared.String() + "/" + c.channel
				name := fmt.Sprintf("%s, %#x: %.3x at %d", c.declared.Driver, f.after, f.with, f.from)
				require.Contains(r, r.found(), handle+" "+c.declared.Driver, name)
				reading := r.read(handle)
				require.Error(r, reading.Err, name)
				require.Empty(r, reading.Values, name)
			})
		}
	}
}

func TestTrueValueThatLooksImpossibleIsRead(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		// That temperature is the mark of a skipped one, with the model's calibration.
		require.NoError(r, r.world.Set(map[string]float64{"light": 100_000, "temperature": 26.4596}))
		chip := &spy{Model: chipsim.NewBosch(r.world, 0x60)}
		r.Plug(at(0x23), chipsim.NewBH1750(r.world))
		r.Plug(at(0x76), chip)
		r.start(declare("bh1750", 0x23))
		r.requireReading("i2c1-23/light", 100_000, 2)
		during, _ := r.listen("i2c1-76/temperature", time.Second)
		readings := during(4500 * time.Millisecond)
		for _, reading := range readings {
			require.NoError(r, reading.Err)
		}
		chip.set(func() {
			measurements := slices.DeleteFunc(chip.written, func(w string) bool { return w != "f42d" })
			require.Greater(r, len(measurements), len(readings), "it has measured again")
		})
	})
}

func TestOneBadIDIsNotFinal(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		model := chipsim.NewBosch(r.world, 0x60)
		bad := func() chipsim.Model {
			return &faulty{Model: chipsim.NewBosch(r.world, 0x60), after: 0xd0, with: []byte{0xff}}
		}
		r.Plug(at(0x76), model)
		r.Plug(at(0x77), bad())
		r.start(declare("bme280", 0x77))
		r.Plug(at(0x76), bad())
		time.Sleep(4 * time.Second)
		require.NotContains(r, r.found(), "i2c1-76/pressure bme280")
		r.Plug(at(0x76), model)
		r.Plug(at(0x77), chipsim.NewBosch(r.world, 0x60))
		time.Sleep(4 * time.Second)
		require.Subset(r, r.found(), []string{"i2c1-76/pressure bme280", "i2c1-77/pressure bme280"})
	})
}

func TestChipIsReadFromAnyState(t *testing.T) {
	world := new(chipsim.World)
	want := map[string]float64{"temperature": 20, "light": 300, "rotation": 0.5, "voltage": 12}
	require.NoError(t, world.Set(map[string]float64{"temperature": 20, "light": 300, "rotation_x": 0.5, "voltage": 12}))
	for _, c := range []struct {
		state    string
		declared chips.Declared
		channel  string
		model    chipsim.Model
		writes   []string
	}{
		{"another MTreg", declare("bh1750", 0x23), "light", chipsim.NewBH1750(world), []string{"\x47", "\x7e"}},
		{"heated and periodic", declare("sht3x", 0x44), "temperature", &chipsim.SHT{World: world},
			[]string{"\x30\x6d", "\x21\x30"}},
		{"heated", declare("htu21d", 0x40), "temperature", chipsim.NewHTU21D(world), []string{"\xe6\x87"}},
		{"the normal mode", declare("bme280", 0x76), "temperature", chipsim.NewBosch(world, 0x60),
			[]string{"\xf5\x10", "\xf4\xb7"}},
		{"switched off", declare("ina219", 0x40), "voltage", chipsim.NewINA219(world), []string{"\x00\x00\x00"}},
		{"an offset", declare("mpu6050", 0x68), "rotation", chipsim.NewMPU6050(world), []string{"\x13\x10\x00"}},
		{"a stopped clock", declare("mpu6050", 0x68), "rotation", chipsim.NewMPU6050(world),
			[]string{"\x6c\x07", "\x6b\x01"}},
	} {
		t.Run(c.declared.Driver+" with "+c.state, func(t *testing.T) {
			onFakeTime(t, func(r *rig) {
				for _, data := range c.writes {
					require.NoError(r, c.model.Write([]byte(data)))
				}
				r.Plug(c.declared.Place, c.model)
				r.start(c.declared)
				r.requireReading(c.declared.String()+"/"+c.channel, want[c.channel], 0.02)
			})
		})
	}
}

func TestGyroscopeComesOutOfStandby(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		require.NoError(r, r.world.Set(map[string]float64{"acceleration_x": 1, "rotation_x": 2}))
		r.Plug(at(0x68), chipsim.NewMPU6050(r.world))
		r.start()
		r.requireReading("i2c1-68/acceleration", 1, 0.01)
		r.requireReading("i2c1-68/rotation", 2, 0.01)
	})
}
