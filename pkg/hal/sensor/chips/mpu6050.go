package chips

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"time"

	"periph.io/x/conn/v3"

	"github.com/rubus-os/rubus/internal/bootclock"
	"github.com/rubus-os/rubus/pkg/hal/sensor"
)

// InvenSense's MPU-6050, and the later chips that are sold as it. They sample on their own clock, into a FIFO.

var mpuFamily = family{
	like: "an MPU-6050", register: mpuID, addresses: []uint16{0x68, 0x69}, genuine: isNoClock,
	relatives: map[byte]string{
		0x11: "an ICM-20600", 0x12: "an ICM-20602", 0x19: "an MPU-6886", 0x20: "an ICM-20690", 0x42: "an ICM-42605",
		0x47: "an ICM-42688", 0x67: "an ICM-42670",
	},
}

// An mpuKind is what differs between them.
type mpuKind struct {
	// The temperature has so many counts to a degree, and is atZero at a count of 0.
	perDegree, atZero float64
	// later is set for all but the MPU-6050. They choose their own clock, and filter the acceleration apart.
	later bool
}

var (
	like6050, like6500, like20608 = mpuKind{340, 36.53, false}, mpuKind{333.87, 21, true}, mpuKind{326.8, 25, true}

	mpu6050   = *like6050.chip("mpu6050", 0x68)
	laterMPUs = []*chip{
		like6500.chip("mpu6500", 0x70), like6500.chip("mpu6515", 0x74), like6500.chip("mpu6880", 0x78),
		like6500.chip("mpu9250", 0x71), like6500.chip("mpu9255", 0x73),
		like20608.chip("icm20608", 0xaf, 0xae), like20608.chip("icm20609", 0xa6), like20608.chip("icm20689", 0x98),
		like20608.chip("iam20680", 0xa9),
	}
)

// mpuChannels is in the order of the FIFO.
var mpuChannels = []channel{
	{name: "acceleration", kind: sensor.Accelerometer}, {name: "temperature", kind: sensor.DeviceTemperature},
	{name: "rotation", kind: sensor.Gyroscope},
}

func (k mpuKind) chip(name string, ids ...byte) *chip {
	return &chip{
		name: name, addresses: mpuFamily.addresses, channels: mpuChannels, minPeriod: time.Millisecond,
		family: &mpuFamily, ids: ids, yields: k.later, stream: k.stream,
	}
}

const (
	mpuDivider, mpuFilter, mpuGyroRange, mpuAccelRange = 0x19, 0x1a, 0x1b, 0x1c
	mpuFIFOSources, mpuInterrupts, mpuStatus           = 0x23, 0x38, 0x3a
	mpuControl, mpuPower, mpuStandby                   = 0x6a, 0x6b, 0x6c
	mpuFIFOCount, mpuFIFO                              = 0x72, 0x74
	mpuAccelFilter, mpuID                              = 0x1d, 0x75

	mpuFIFOOn, mpuFIFOReset, mpuOverflow, mpuSleep = 0x40, 0x04, 0x10, 0x40
	mpuReset, mpuOwnClock, mpuGyroClock, mpuNoGyro = 0x80, 0, 1, 0x07
	// mpuFIFOSize is the largest that any has.
	mpuFIFOSize = 4096
	// mpuSettle is the chip's start and the gyroscope's, and mpuDrain the least time between two reads of the FIFO.
	mpuSettle, mpuDrain = 100 * time.Millisecond, 10 * time.Millisecond

	standardGravity = 9.80665
)

var (
	mpuRangesG, mpuRangesDPS = []int{2, 4, 8, 16}, []int{250, 500, 1000, 2000}
	// mpuBandwidths has the filter's settings from 1 on, in Hz. With any of them the chip's base rate is 1 kHz.
	mpuBandwidths = []int{184, 94, 44, 21, 10, 5}
	// For each channel: its bits in mpuFIFOSources, and its words.
	mpuSources, mpuWords = []byte{0x08, 0x80, 0x70}, []int{3, 1, 3}
)

// stream puts only the wanted channels into the FIFO: at 1 kHz, a bus of 100 kHz carries no more than one.
func (k mpuKind) stream(
	ctx context.Context, c conn.Conn, o Options, period time.Duration, wanted []bool, emit func(int, sensor.Reading),
) error {
	millis := max(int(min(period, slowestStream)/time.Millisecond), 1)
	filter := slices.IndexFunc(mpuBandwidths, func(hz int) bool { return 2*hz*millis <= 1000 })
	if filter < 0 {
		filter = len(mpuBandwidths) - 1
	}
	rangeG, rangeDPS := slices.Index(mpuRangesG, cmp.Or(o.RangeG, 2)), slices.Index(mpuRangesDPS, cmp.Or(o.RangeDPS, 250))
	f := &fifo{Conn: c, clock: bootclock.New(), wanted: wanted, emit: emit, period: time.Duration(millis) * time.Millisecond, convert: []func(float64) float64{
		func(raw float64) float64 { return raw / float64(int(16384)>>rangeG) * standardGravity },
		func(raw float64) float64 { return raw/k.perDegree + k.atZero },
		func(raw float64) float64 { return raw / []float64{131, 65.5, 32.8, 16.4}[rangeDPS] * math.Pi / 180 },
	}}
	var sources byte
	for i, on := range wanted {
		if on {
			sources, f.frame = sources|mpuSources[i], f.frame+2*mpuWords[i]
		}
	}
	// The clock leaves the gyroscope before that stops. A chip that has gone needs no sleep.
	defer func() { _ = writeRegisters(c, mpuControl, 0, mpuPower, mpuOwnClock, mpuPower, mpuSleep) }()
	settings := []byte{
		mpuDivider, byte(millis - 1), mpuFilter, byte(filter + 1), mpuGyroRange, byte(rangeDPS << 3),
		mpuAccelRange, byte(rangeG << 3), mpuFIFOSources, sources, mpuInterrupts, mpuOverflow,
	}
	if k.later {
		settings = append(settings, mpuAccelFilter, byte(filter+1))
	}
	err := k.start(ctx, c, wanted[2], settings)
	if err == nil {
		err = f.reset()
	}
	for err == nil {
		if err = pause(ctx, max(f.period, mpuDrain)); err == nil {
			err = f.drain()
		}
	}
	return err
}

// start resets the chip, which undoes the offsets and modes of whoever had it before. The gyroscope takes most of the
// power, and is the better clock. But an MPU-6050 whose clock is a gyroscope that is not running stops.
func (k mpuKind) start(ctx context.Context, c conn.Conn, gyroscope bool, settings []byte) error {
	const waking = 5 * time.Millisecond
	first, then, standby := byte(mpuOwnClock), byte(mpuOwnClock), byte(mpuNoGyro)
	if gyroscope {
		then, standby = mpuGyroClock, 0
	}
	if k.later { // to these, that value means the best clock that is ready
		first, then = mpuGyroClock, mpuGyroClock
	}
	for _, step := range []struct {
		writes []byte
		wait   time.Duration
	}{
		{[]byte{mpuPower, mpuReset}, mpuSettle},
		{[]byte{mpuPower, first}, waking},
		{append([]byte{mpuStandby, standby}, settings...), mpuSettle},
		{[]byte{mpuPower, then}, waking},
	} {
		if err := writeRegisters(c, step.writes...); err != nil {
			return err
		}
		if err := pause(ctx, step.wait); err != nil {
			return err
		}
	}
	return nil
}

type fifo struct {
	conn.Conn
	wanted  []bool
	convert []func(raw float64) float64
	emit    func(int, sensor.Reading)
	period  time.Duration
	frame   int

	clock bootclock.Clock
	// last is when the latest frame was made.
	last   time.Duration
	missed int64
}

func (f *fifo) reset() error {
	err := writeRegisters(f, mpuControl, mpuFIFOReset)
	_, statusErr := readRegisters(f, mpuStatus, 1) // that clears it
	f.last = f.clock.Now()
	return cmp.Or(err, statusErr, writeRegisters(f, mpuControl, mpuFIFOOn))
}

func (f *fifo) drain() error {
	count, err := readRegisters(f, mpuFIFOCount, 2)
	if err != nil {
		return err
	}
	waiting := int(binary.BigEndian.Uint16(count))
	if waiting > mpuFIFOSize {
		return errMPUBlank
	}
	now, frames := f.clock.Now(), waiting/f.frame
	if frames == 0 {
		if now-f.last > 3*f.period+mpuSettle {
			return errors.New("the chip has stopped, as after a dip of its supply")
		}
		return nil
	}
	data, err := readRegisters(f, mpuFIFO, frames*f.frame)
	// An overflow drops bytes and not frames, and may come at any moment of that read.
	status, statusErr := readRegisters(f, mpuStatus, 1)
	if err := cmp.Or(err, statusErr); err != nil {
		return err
	}
	if status[0] == 0xff {
		return errMPUBlank
	} else if status[0]&mpuOverflow != 0 {
		f.missed += int64((f.clock.Now() - f.last) / f.period)
		return f.reset()
	}
	if err := f.check(data); err != nil {
		return err
	}
	// The chip's clock is off by up to 5 %, so the times are drawn towards ours, and never pass it.
	spread := (now - f.last) / time.Duration(frames)
	step := min(spread, f.period+(spread-f.period)/8)
	for frame := range slices.Chunk(data, f.frame) {
		f.last += max(step, time.Microsecond)
		for channel, on := range f.wanted {
			if !on {
				continue
			}
			r := sensor.Reading{Time: f.last, Missed: f.missed}
			for range mpuWords[channel] {
				r.Values, frame = append(r.Values, f.convert[channel](float64(int16(binary.BigEndian.Uint16(frame))))), frame[2:]
			}
			f.emit(channel, r)
		}
		f.missed = 0
	}
	return nil
}

var errMPUBlank = errors.New("the chip gives all zeros or all ones, as with bad wiring or a dead chip")

// check refuses what cannot have been measured. Even in free fall, offsets and noise keep an acceleration from being
// blank. A rotation at rest may be.
func (f *fifo) check(data []byte) error {
	for frame := range slices.Chunk(data, f.frame) {
		if f.wanted[0] {
			if isBlank(frame[:6]) {
				return errMPUBlank
			}
			frame = frame[6:]
		}
		if f.wanted[1] {
			if err := possible(f.convert[1](float64(int16(binary.BigEndian.Uint16(frame)))), -50, 115, "°C"); err != nil {
				return err
			}
		}
	}
	return nil
}
