package softbus

import (
	"context"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"slices"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/rubus-os/rubus/pkg/hal/bus"
	"github.com/rubus-os/rubus/pkg/hal/bus/wiresim"
	"github.com/rubus-os/rubus/pkg/hal/gpio"
	"github.com/rubus-os/rubus/pkg/hal/gpio/gpiosim"
	"github.com/rubus-os/rubus/pkg/hal/sensor"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chips"
	"github.com/rubus-os/rubus/pkg/hal/sensor/chipsim"
)

// A rig is the header of a Pi 5 on fake time, where a pause lasts exactly as long as asked for.
type rig struct {
	*testing.T
	board    *wiresim.Board
	wires    *wiresim.I2C
	i2c, spi *Bus
}

func run(t *testing.T, timing wiresim.Timing, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, board: wiresim.New(gpiosim.Header("pinctrl-rp1")...)}
		r.wires = r.board.I2C("GPIO2", "GPIO3", timing)
		r.i2c, r.spi = New(r.board, Pi5()[0], time.Sleep), New(r.board, Pi5()[1], time.Sleep)
		test(r)
		require.Empty(t, r.board.Violations())
	})
}

func (r *rig) List() []string                { return slices.Concat(r.i2c.Names(), r.spi.Names()) }
func (r *rig) KernelDriver(bus.Place) string { return "" }

func (r *rig) Open(d bus.Device) (bus.Conn, error) {
	if d.OnSPI() {
		return r.spi.Open(d)
	}
	return r.i2c.Open(d)
}

func (r *rig) tx(d bus.Device, write, read []byte) error {
	c, err := r.Open(d)
	if err != nil {
		return err
	}
	return errors.Join(c.Tx(write, read), c.Close())
}

func (r *rig) onSPI(cs string, mode int, chip wiresim.Exchanger) {
	r.board.SPI(wiresim.SPIChip{
		Exchanger: chip, SCLK: "GPIO11", MOSI: "GPIO10", MISO: "GPIO9", Select: cs, Mode: mode, Half: 500,
	})
}

func (r *rig) line(name string) gpio.Line {
	all, _ := r.board.Lines()
	line, err := gpio.Find(all, name)
	require.NoError(r, err)
	return line
}

func at(address uint16) bus.Device {
	return bus.Device{Place: bus.Place{Bus: "i2c1", Address: address}}
}

var firstSelect = bus.Device{Place: bus.Place{Bus: "spi0.0"}}

// memory is a chip with a register pointer.
type memory struct {
	cells   [256]byte
	pointer byte
}

func (m *memory) Write(data []byte) error {
	m.pointer = data[0]
	for _, value := range data[1:] {
		m.cells[m.pointer] = value
		m.pointer++
	}
	return nil
}

func (m *memory) Read(data []byte) error {
	for i := range data {
		data[i] = m.cells[m.pointer]
		m.pointer++
	}
	return nil
}

// workedExample is a BME280 whose results are the numbers of the example in Bosch's datasheet.
type workedExample struct {
	chipsim.Model
	pointer byte
}

func newWorkedExample() *workedExample {
	return &workedExample{Model: chipsim.NewBosch(new(chipsim.World), 0x60)}
}

func (w *workedExample) Write(data []byte) error {
	w.pointer = data[0]
	return w.Model.Write(data)
}

func (w *workedExample) Read(data []byte) error {
	const rawPressure, rawTemperature, rawHumidity = 415148, 519888, 30000
	results := binary.BigEndian.AppendUint64(nil, rawPressure<<44|rawTemperature<<20|rawHumidity)
	err := w.Model.Read(data)
	for i := range data {
		if w.pointer >= 0xf7 && w.pointer <= 0xfe {
			data[i] = results[w.pointer-0xf7]
		}
		w.pointer++
	}
	return err
}

// measure has the real search and drivers read each sensor once.
func (r *rig) measure(config chips.Config) map[string]float64 {
	ctx, stop := context.WithCancel(r.Context())
	defer time.Sleep(time.Minute) // for what is under way
	defer stop()
	found, err := chips.NewSource(ctx, r, config).Sensors()
	require.NoError(r, err)
	values, enough := map[string]float64{}, errors.New("enough")
	for _, s := range found {
		require.Equal(r, enough, s.Sample(ctx, time.Hour, func(reading sensor.Reading) error {
			require.NoError(r, reading.Err)
			values[s.Info().Handle] = reading.Values[0]
			return enough
		}))
	}
	return values
}

func (r *rig) requireDatasheet(place string, config chips.Config) {
	values := r.measure(config)
	require.Len(r, values, 3)
	require.InDelta(r, 25.08, values[place+"/temperature"], 0.005)
	require.InDelta(r, 1006.5327, values[place+"/pressure"], 0.005)
	require.InDelta(r, 54.29, values[place+"/humidity"], 0.01) // by the datasheet's integer formula
}

var search = chips.Config{Search: []string{"i2c1"}}

func TestBME280DatasheetValues(t *testing.T) {
	for name, chip := range map[string]wiresim.Chip{
		"plain": {}, "stretching each byte": {Stretch: 3 * time.Millisecond},
		"stretching each bit": {Stretch: 37 * time.Microsecond, StretchBits: true},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, wiresim.Standard, func(r *rig) {
				chip.Model = newWorkedExample()
				r.wires.Plug(0x76, chip)
				r.requireDatasheet("i2c1-76", search)
			})
		})
	}
	t.Run("at 400 kHz", func(t *testing.T) {
		run(t, wiresim.Fast, func(r *rig) {
			r.i2c.Hz = 400e3
			r.wires.Plug(0x77, wiresim.Chip{Model: newWorkedExample()})
			r.requireDatasheet("i2c1-77", search)
		})
	})
	for _, mode := range []int{0, 3} {
		t.Run(fmt.Sprint("SPI mode ", mode), func(t *testing.T) {
			run(t, wiresim.Standard, func(r *rig) {
				r.onSPI("GPIO8", mode, wiresim.Registers{Model: newWorkedExample()})
				chip := chips.Declared{Driver: "bme280", Device: bus.Device{Place: firstSelect.Place, Mode: mode}}
				r.requireDatasheet("spi0.0", chips.Config{Declared: []chips.Declared{chip}})
			})
		})
	}
}

func TestTheSearchFindsAChipThatRefusesAPlainRead(t *testing.T) {
	run(t, wiresim.Standard, func(r *rig) {
		world := new(chipsim.World)
		require.NoError(r, world.Set(map[string]float64{"temperature": -12.5}))
		r.wires.Plug(0x44, wiresim.Chip{Model: &chipsim.SHT{World: world, Fourth: true}, Burst: 6})
		require.InDelta(r, -12.5, r.measure(search)["i2c1-44/temperature"], 0.01)
	})
}

func TestFramingAndRefusals(t *testing.T) {
	run(t, wiresim.Standard, func(r *rig) {
		r.wires.Plug(0x50, wiresim.Chip{Model: new(memory), Accepts: 2})
		for _, c := range []struct {
			address     uint16
			write, read int
			trace       string
			err         error
		}{
			{0x50, 1, 2, "SAASAANP", nil}, {0x50, 0, 1, "SANP", nil}, {0x50, 2, 0, "SAAAP", nil}, {0x50, 0, 0, "", nil},
			{0x50, 4, 1, "SAAANP", syscall.EREMOTEIO},
			{0x51, 1, 1, "SNP", syscall.EREMOTEIO}, {0x51, 0, 1, "SNP", syscall.EREMOTEIO},
		} {
			require.ErrorIs(r, r.tx(at(c.address), make([]byte, c.write), make([]byte, c.read)), c.err)
			require.Equal(r, c.trace, r.wires.Trace())
			require.NoError(r, r.i2c.Fault())
		}
	})
}

func init() {
	_ = flag.Set("rapid.seed", "1") // the command line can still choose another
}

func TestWhatIsWrittenIsReadBack(t *testing.T) {
	rapid.Check(t, func(p *rapid.T) {
		data := rapid.SliceOfN(rapid.Byte(), 1, 8).Draw(p, "data")
		address := rapid.Uint16Range(bus.FirstAddress, bus.LastAddress).Draw(p, "address")
		chip := wiresim.Chip{Model: new(memory), StretchBits: rapid.Bool().Draw(p, "bits")}
		chip.Stretch = time.Duration(rapid.IntRange(0, 30_000).Draw(p, "stretch"))
		run(t, wiresim.Standard, func(r *rig) {
			r.wires.Plug(address, chip)
			back := make([]byte, len(data))
			require.NoError(r, r.tx(at(address), append([]byte{7}, data...), nil))
			require.NoError(r, r.tx(at(address), []byte{7}, back))
			require.Equal(r, data, back)
		})
	})
}

func TestAChipThatHoldsTheClockForGood(t *testing.T) {
	run(t, wiresim.Standard, func(r *rig) {
		r.wires.Plug(0x50, wiresim.Chip{Model: new(memory), Stretch: time.Minute})
		r.wires.Plug(0x51, wiresim.Chip{Model: &memory{cells: [256]byte{0xa5}}})
		began, value := time.Now(), []byte{0}
		require.ErrorIs(r, r.tx(at(0x50), nil, value), syscall.ETIMEDOUT)
		require.InDelta(r, stretchLimit, time.Since(began), float64(5*time.Millisecond))
		require.ErrorContains(r, r.tx(at(0x51), nil, value), "SCL is held low")
		require.ErrorIs(r, r.i2c.Fault(), syscall.EBUSY)

		// It lets go of the clock, and is left sending a byte of zeros.
		time.Sleep(time.Minute)
		require.NoError(r, r.tx(at(0x51), nil, value))
		require.Equal(r, []byte{0xa5}, value)
		require.NoError(r, r.i2c.Fault())
		const recovery = "a read ends with a byte that was acknowledged"
		require.Equal(r, []string{recovery}, r.board.Violations())

		r.wires.Plug(0x50, wiresim.Chip{Model: new(memory), Stretch: 300 * time.Millisecond})
		require.ErrorIs(r, r.tx(at(0x50), make([]byte, 100), nil), syscall.ETIMEDOUT, "the limit is for all the stretches")
	})
}

// mortal is a line of a process that is killed after some changes.
type mortal struct {
	gpio.Held
	left *int
}

func (m mortal) Set(high bool) error {
	if *m.left--; *m.left < 0 {
		return errors.New("killed")
	}
	return m.Held.Set(high)
}

func TestRecoveryFromACutAtEveryEdge(t *testing.T) {
	for _, pattern := range []byte{0x00, 0x55, 0xff} {
		for cut, finished := 0, false; !finished; cut++ {
			run(t, wiresim.Standard, func(r *rig) {
				chip := &memory{cells: [256]byte(slices.Repeat([]byte{pattern}, 256))}
				chip.cells[9] = 0x3c
				before := chip.cells
				r.wires.Plug(0x50, wiresim.Chip{Model: chip})
				lines, err := r.i2c.shared.take()
				require.NoError(r, err)
				left := cut
				first := i2c{sda: mortal{lines[0], &left}, scl: mortal{lines[1], &left}, patience: stretchLimit}
				first.pace(time.Sleep, 100e3)
				finished = first.transfer(0x50, []byte{1}, make([]byte, 2)) == nil
				require.NoError(r, errors.Join(lines[0].Set(true), lines[1].Set(true)))

				value := []byte{0}
				require.NoError(r, r.tx(at(0x50), []byte{9}, value), "cut %d", cut)
				require.Equal(r, []byte{0x3c}, value, "cut %d", cut)
				require.Equal(r, before, chip.cells, "the recovery has written to the chip")
				r.board.Violations() // the cut is one
			})
		}
	}
}

func TestAShortIsNeverAValue(t *testing.T) {
	run(t, wiresim.Timing{}, func(r *rig) {
		r.wires.Plug(0x50, wiresim.Chip{Model: new(memory)})
		time.AfterFunc(300*time.Microsecond, func() { r.board.Short("GPIO2", true) })
		require.ErrorIs(r, r.tx(at(0x50), nil, make([]byte, 8)), syscall.EAGAIN)
		require.ErrorContains(r, r.tx(at(0x50), nil, make([]byte, 8)), "SDA is held low")
		r.board.Short("GPIO2", false)
		r.board.Violations()
		require.NoError(r, r.tx(at(0x50), nil, make([]byte, 8)))
	})
}

func TestTheWiresNoticeAClockThatIsTooFast(t *testing.T) {
	run(t, wiresim.Standard, func(r *rig) {
		r.i2c.Hz = 200e3
		require.Error(r, r.tx(at(0x50), []byte{0}, nil))
		require.Contains(r, r.board.Violations(), "the high time of SCL is 2.5µs, and must be 4µs")
	})
}

// echo answers each byte with the inverse of the one before.
type echo struct{ got *[]byte }

func (e echo) End(received []byte) { *e.got = received }

func (echo) Next(received []byte) byte {
	if len(received) == 0 {
		return 0x69
	}
	return ^received[len(received)-1]
}

func TestEveryPairOfSPIModes(t *testing.T) {
	for modes := range 16 {
		run(t, wiresim.Standard, func(r *rig) {
			var got [2][]byte
			r.onSPI("GPIO8", modes%4, echo{&got[0]})
			r.onSPI("GPIO7", modes/4, echo{&got[1]})
			var both sync.WaitGroup
			for cs, mode := range []int{modes % 4, modes / 4} {
				both.Go(func() {
					device := bus.Device{Place: bus.Place{Bus: fmt.Sprint("spi0.", cs)}, Mode: mode}
					sent, read := []byte{0x81, 0x5a, byte(cs)}, make([]byte, 3)
					require.NoError(r, r.tx(device, sent, read))
					require.Equal(r, []byte{0x69, 0x7e, 0xa5}, read)
					require.Equal(r, sent, got[cs])
				})
			}
			both.Wait()
		})
	}
}

func TestSPIInOneDirection(t *testing.T) {
	run(t, wiresim.Standard, func(r *rig) {
		var got []byte
		r.onSPI("GPIO8", 0, echo{&got})
		read := make([]byte, 2)
		require.NoError(r, r.tx(firstSelect, nil, read))
		require.Equal(r, [][]byte{{0x69, 0xff}, {0, 0}}, [][]byte{read, got})
		require.ErrorContains(r, r.tx(firstSelect, []byte{1}, read), "as many bytes")

		time.Sleep(time.Minute)
		r.spi = New(r.board, Wiring{Name: "spi0", SCLK: "GPIO11", MOSI: "GPIO10", Selects: []string{"GPIO8"}}, time.Sleep)
		require.NoError(r, r.tx(firstSelect, []byte{1, 2}, read))
		require.Equal(r, [][]byte{{0, 0}, {1, 2}}, [][]byte{read, got})
		require.Empty(r, r.line("GPIO9").Consumer)
	})
}

func TestBorrowedLinesAreKeptOnlyWhileInUse(t *testing.T) {
	run(t, wiresim.Standard, func(r *rig) {
		ctx, stop := context.WithCancel(r.Context())
		defer time.Sleep(time.Minute)
		defer stop()
		source := chips.NewSource(ctx, r, search)
		time.Sleep(time.Minute + time.Second)
		require.Empty(r, r.line("GPIO2").Consumer+r.line("GPIO8").Consumer+r.line("GPIO11").Consumer)
		require.Less(r, r.board.Operations(), 61*500, "system calls in a minute")

		app, err := r.board.Drive(r.line("GPIO3"), false)
		require.NoError(r, err)
		require.EqualError(r, r.tx(at(0x76), nil, []byte{0}),
			`i2c1 cannot have its lines: GPIO3 is in use as a plain line; "rubus dump gpio" says by whom`)
		require.Empty(r, r.line("GPIO2").Consumer)
		require.NoError(r, app.Release())

		r.wires.Plug(0x76, wiresim.Chip{Model: newWorkedExample()})
		time.Sleep(2 * time.Minute)
		found, _ := source.Sensors()
		require.Len(r, found, 3)
		require.Equal(r, "sensord's bus i2c1", r.line("GPIO2").Consumer)
		r.wires.Plug(0x76, wiresim.Chip{})
		time.Sleep(keepInUse + 3*time.Second)
		require.Empty(r, r.line("GPIO2").Consumer)

		require.NoError(r, r.tx(firstSelect, []byte{0}, nil))
		require.Equal(r, "sensord's bus spi0", r.line("GPIO8").Consumer)
		require.Empty(r, r.line("GPIO7").Consumer, "the other select is still a plain line")
	})
}

func TestDeclaredLinesAreKeptForGood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, board: wiresim.New(gpiosim.Pi("pinctrl-bcm2711")...)}
		reserve := func(sda string) error {
			return New(r.board, Wiring{Name: "i2c3", SDA: sda, SCL: "GPIO24"}, time.Sleep).Check("i2c3")
		}
		require.ErrorContains(t, reserve("GPIO2"), "GPIO2 belongs to the kernel's driver i2c-bcm2835")
		require.ErrorContains(t, reserve("23"), `there is no line '23' (did you mean "GPIO23"?)`)
		require.NoError(t, reserve("GPIO23"))
		time.Sleep(time.Hour)
		require.Equal(t, "sensord's bus i2c3", r.line("GPIO24").Consumer)
	})
}
