package chips_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/sensor"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chips"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chipsim"
)

type rig struct {
	*testing.T
	*chipsim.Buses
	*chips.Source
	world *chipsim.World
}

func at(address uint16) bus.Place { return bus.Place{Bus: "i2c1", Address: address} }

func onFakeTime(t *testing.T, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		test(&rig{T: t, Buses: chipsim.NewBuses("i2c1", "spi0.0"), world: new(chipsim.World)})
	})
}

func (r *rig) start(declared ...chips.Declared) {
	r.Source = chips.NewSource(r.Context(), r.Buses, chips.Config{Search: []string{"i2c1"}, Declared: declared})
}

func (r *rig) found() (infos []string) {
	sensors, _ := r.Sensors()
	for _, s := range sensors {
		infos = append(infos, strings.TrimSpace(s.Info().Handle+" "+s.Info().Driver+" "+s.Info().Unavailable))
	}
	slices.Sort(infos)
	return infos
}

// listen returns a function that waits, and gives the readings since its last call.
func (r *rig) listen(handle string, period time.Duration) (during func(time.Duration) []sensor.Reading, stop func()) {
	sensors, _ := r.Sensors()
	s := sensors[slices.IndexFunc(sensors, func(s sensor.Sensor) bool { return s.Info().Handle == handle })]
	ctx, stop := context.WithCancel(r.Context())
	var mu sync.Mutex
	var got []sensor.Reading
	go func() {
		_ = s.Sample(ctx, period, func(reading sensor.Reading) error {
			mu.Lock()
			defer mu.Unlock()
			got = append(got, reading)
			return nil
		})
	}()
	r.Cleanup(func() { time.Sleep(time.Second) }) // the chip is put to sleep
	return func(d time.Duration) (readings []sensor.Reading) {
		time.Sleep(d)
		synctest.Wait()
		mu.Lock()
		defer mu.Unlock()
		readings, got = got, nil
		return readings
	}, stop
}

// spy is a chip that notes what is written to it. Without a model it is a multiplexer, whose one register takes any byte.
type spy struct {
	chipsim.Model
	register byte

	mu      sync.Mutex
	written []string
	hang    time.Duration
}

func (s *spy) set(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

func (s *spy) Write(data []byte) error {
	s.set(func() { s.written, s.register = append(s.written, fmt.Sprintf("%x", data)), data[len(data)-1] })
	if s.Model == nil {
		return nil
	}
	return s.Model.Write(data)
}

func (s *spy) Read(data []byte) error {
	var hang time.Duration
	if s.set(func() { hang, data[0] = s.hang, s.register }); hang > 0 {
		time.Sleep(hang)
		return chipsim.ErrNoAnswer
	} else if s.Model == nil {
		return nil
	}
	return s.Model.Read(data)
}

func TestEveryDriverReadsItsModel(t *testing.T) {
	for _, values := range []map[string]float64{
		{"temperature": -40, "pressure": 300, "humidity": 0, "light": 0, "voltage": 0, "current": -3.2},
		{"temperature": 85, "pressure": 1100, "humidity": 100, "light": 54000, "voltage": 26, "current": 3.2},
	} {
		onFakeTime(t, func(r *rig) {
			var declared []chips.Declared
			r.Buses, declared = r.world.Board()
			require.NoError(r, r.world.Set(values))
			r.start(declared...)
			require.Len(r, r.found(), 15)
			for _, info := range r.found() {
				handle, _, _ := strings.Cut(info, " ")
				if want, scalar := values[handle[strings.Index(handle, "/")+1:]]; scalar {
					during, stop := r.listen(handle, time.Second)
					require.InDelta(r, want, during(2 * time.Second)[0].Values[0], 0.02, handle)
					stop()
				}
			}
		})
	}
}

func TestMissingBusNamesItsSetting(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		r.Buses = chipsim.NewBuses()
		r.start(chips.Declared{Driver: "bh1750", Device: bus.Device{Place: at(0x23)}})
		const want = `there is no bus i2c1; on a Pi, add "dtparam=i2c_arm=on" to BootloaderExtraLines in config.json`
		require.Equal(r, []string{"i2c1-23/light bh1750 i2c1-23: " + want}, r.found())
		_, _, err := r.Scan(r.Context(), "i2c1")
		require.EqualError(r, err, want)
	})
}

func TestBMP280SoldAsBME280HasNoHumidity(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		r.Plug(at(0x76), chipsim.NewBosch(r.world, 0x58))
		r.start(chips.Declared{Driver: "bme280", Device: bus.Device{Place: at(0x76)}})
		require.Equal(r, []string{"i2c1-76/pressure bmp280", "i2c1-76/temperature bmp280"}, r.found())
	})
}

func TestSearchHarmsNoOtherChip(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		ina, mux := &spy{Model: chipsim.NewINA219(r.world)}, &spy{register: 0x04}
		r.Plug(at(0x44), ina)
		r.Plug(at(0x76), mux)
		r.Plug(at(0x45), &chipsim.SHT{World: r.world, Fourth: true})
		r.Plug(at(0x77), chipsim.NewBosch(r.world, 0x60))
		r.start()
		time.Sleep(time.Minute)
		require.Equal(r, []string{"i2c1-45/humidity sht4x", "i2c1-45/temperature sht4x", "i2c1-77/humidity bme280", "i2c1-77/pressure bme280", "i2c1-77/temperature bme280"}, r.found())

		findings, remark, err := r.Scan(r.Context(), "i2c1")
		require.NoError(r, err)
		require.Empty(r, remark)
		require.Equal(r, []chips.Finding{
			{0x44, "an unknown chip; if it is ina219, which has no identity, declare it in board.toml"}, {0x45, "in use by sensord's driver sht4x"},
			{0x76, "an unknown chip, with 0xd0 where a BME280 has its id; a multiplexer, a DPS310 or an MS5611 is often here"},
			{0x77, "in use by sensord's driver bme280"},
		}, findings)
		ina.set(func() { require.Empty(r, ina.written) })
		mux.set(func() { require.Equal(r, []string{"d0", "00", "04"}, mux.written, "it is asked once, and put back") })

		// The same address, another chip.
		r.Plug(at(0x44), &chipsim.SHT{World: r.world, Fourth: true})
		time.Sleep(4 * time.Second)
		require.Contains(r, r.found(), "i2c1-44/humidity sht4x")
	})
}

func TestUnpluggedChipGivesNoValueAndComesBack(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		r.start()
		require.Empty(r, r.found())
		_, remark, _ := r.Scan(r.Context(), "i2c1")
		require.Contains(r, remark, "Nothing answers")
		r.Plug(at(0x68), chipsim.NewMPU6050(r.world))
		time.Sleep(4 * time.Second)
		during, _ := r.listen("i2c1-68/acceleration", 100*time.Millisecond)
		require.InDelta(r, 9.81, during(time.Second)[0].Values[2], 0.01)

		// A dip of its supply, too short to be seen on the bus.
		r.Plug(at(0x68), chipsim.NewMPU6050(r.world))
		readings := during(2 * time.Second)
		require.ErrorContains(r, readings[0].Err, "the chip has stopped")
		require.InDelta(r, 9.81, readings[1].Values[2], 0.01)

		r.Plug(at(0x68), nil)
		for _, reading := range during(30 * time.Second) {
			require.Error(r, reading.Err)
			require.Empty(r, reading.Values)
		}
		require.Empty(r, r.found())
	})
}

func TestStuckChipStallsNoOther(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		stuck := &spy{Model: chipsim.NewBosch(r.world, 0x60)}
		r.Plug(at(0x76), stuck)
		r.Plug(at(0x77), chipsim.NewBosch(r.world, 0x60))
		r.start()
		stuck.set(func() { stuck.hang = 10 * time.Second })
		r.Cleanup(func() { time.Sleep(time.Minute) })
		bad, _ := r.listen("i2c1-76/pressure", time.Second)
		good, _ := r.listen("i2c1-77/pressure", 100*time.Millisecond)
		require.Len(r, good(5*time.Second), 50)
		require.ErrorContains(r, bad(0)[0].Err, "holds the bus")
	})
}

func TestChannelsShareMeasurementsAndTheChipSleeps(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		chip := &spy{Model: chipsim.NewBosch(r.world, 0x60)}
		measurements := func() (n int) {
			chip.set(func() { n, chip.written = strings.Count(strings.Join(chip.written, " "), "f42d"), nil })
			return n
		}
		r.Plug(at(0x76), chip)
		r.start()
		fast, stopFast := r.listen("i2c1-76/pressure", 100*time.Millisecond)
		synctest.Wait()
		slow, stopSlow := r.listen("i2c1-76/humidity", time.Second)
		require.Len(r, fast(9950*time.Millisecond), 100)
		require.Len(r, slow(0), 10)
		require.Equal(r, 100, measurements())
		stopSlow()
		synctest.Wait()
		stopFast()
		time.Sleep(time.Minute)
		require.Zero(r, measurements())
	})
}

func TestFIFOLosesNothingOrSaysHowMuch(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		model := chipsim.NewMPU6050(r.world)
		model.Frame = func(n int) [7]int16 { return [7]int16{int16(n), 0x1234} }
		chip := &stalling{Model: model, stall: make(chan time.Duration, 1)}
		r.Plug(at(0x68), chip)
		r.start()
		during, stop := r.listen("i2c1-68/acceleration", 0)
		readings := during(5 * time.Second)
		chip.stall <- 300 * time.Millisecond // the FIFO holds 170 ms
		readings = append(readings, during(5*time.Second)...)
		require.Greater(r, len(readings), 9400)
		number := func(reading sensor.Reading) float64 { return reading.Values[0] / 9.80665 * 16384 }
		var missed int64
		for i, reading := range readings[1:] {
			require.InDelta(r, 1+reading.Missed, number(reading)-number(readings[i]), 0.01)
			require.Equal(r, readings[0].Values[1], reading.Values[1], "a frame is whole")
			require.InDelta(r, (1+reading.Missed)*1000, (reading.Time - readings[i].Time).Microseconds(), 1)
			missed += reading.Missed
		}
		require.EqualValues(r, 310, missed)
		stop()
		time.Sleep(time.Second)
		synctest.Wait()
		require.True(r, model.Asleep())
	})
}

type stalling struct {
	chipsim.Model
	stall chan time.Duration
}

func (s *stalling) Write(data []byte) error {
	if len(s.stall) > 0 {
		time.Sleep(<-s.stall)
	}
	return s.Model.Write(data)
}

func TestAddressHasOneDriver(t *testing.T) {
	onFakeTime(t, func(r *rig) {
		r.Plug(at(0x76), chipsim.NewBosch(r.world, 0x60))
		r.start()
		_, _, err := r.Hold(bus.Device{Place: at(0x76)}, "app")
		require.Equal(r, chips.Taken{Owner: "sensord's driver bme280"}, err)
		_, release, err := r.Hold(bus.Device{Place: at(0x77)}, "app")
		require.NoError(r, err)
		chip := &spy{Model: chipsim.NewBosch(r.world, 0x58)}
		r.Plug(at(0x77), chip)
		time.Sleep(time.Minute)
		chip.set(func() { require.Empty(r, chip.written) })
		release()
		time.Sleep(4 * time.Second)
		require.Contains(r, r.found(), "i2c1-77/pressure bmp280")
	})
}
