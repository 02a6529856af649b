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

// InvenSense's MPU-6050. It samples on its own clock, into a FIFO that holds 1024 bytes.
var mpu6050 = chip{
	name: "mpu6050", addresses: []uint16{0x68, 0x69}, minPeriod: time.Millisecond, identify: registerIs(0x75, 0x68), stream: streamMPU,
	// In the order of the FIFO.
	channels: []channel{{name: "acceleration", kind: sensor.Accelerometer}, {name: "temperature", kind: sensor.DeviceTemperature}, {name: "rotation", kind: sensor.Gyroscope}},
}

const (
	mpuDivider, mpuFilter, mpuGyroRange, mpuAccelRange = 0x19, 0x1a, 0x1b, 0x1c
	mpuFIFOSources, mpuInterrupts, mpuStatus           = 0x23, 0x38, 0x3a
	mpuControl, mpuPower, mpuStandby                   = 0x6a, 0x6b, 0x6c
	mpuFIFOCount, mpuFIFO                              = 0x72, 0x74

	mpuFIFOOn, mpuFIFOReset, mpuOverflow, mpuSleep = 0x40, 0x04, 0x10, 0x40
	mpuFIFOSize                                    = 1024
	// mpuSettle is the gyroscope's start, and mpuDrain the least time between two reads of the FIFO.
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

// streamMPU puts only the wanted channels into the FIFO: at 1 kHz, a bus of 100 kHz carries no more than one.
func streamMPU(ctx context.Context, c conn.Conn, o Options, period time.Duration, wanted []bool, emit func(int, sensor.Reading)) error {
	millis := max(int(min(period, slowestStream)/time.Millisecond), 1)
	filter := slices.IndexFunc(mpuBandwidths, func(hz int) bool { return 2*hz*millis <= 1000 })
	if filter < 0 {
		filter = len(mpuBandwidths) - 1
	}
	rangeG, rangeDPS := slices.Index(mpuRangesG, cmp.Or(o.RangeG, 2)), slices.Index(mpuRangesDPS, cmp.Or(o.RangeDPS, 250))
	f := &fifo{Conn: c, clock: bootclock.New(), wanted: wanted, emit: emit, period: time.Duration(millis) * time.Millisecond, convert: []func(float64) float64{
		func(raw float64) float64 { return raw / float64(int(16384)>>rangeG) * standardGravity },
		func(raw float64) float64 { return raw/340 + 36.53 },
		func(raw float64) float64 { return raw / []float64{131, 65.5, 32.8, 16.4}[rangeDPS] * math.Pi / 180 },
	}}
	var sources byte
	for i, on := range wanted {
		if on {
			sources, f.frame = sources|mpuSources[i], f.frame+2*mpuWords[i]
		}
	}
	// The gyroscope is the better clock, and takes most of the power.
	clock, standby := byte(1), byte(0)
	if !wanted[2] {
		clock, standby = 0, 0x07
	}
	defer func() { _ = writeRegisters(c, mpuControl, 0, mpuPower, mpuSleep) }() // one that has gone needs no sleep
	err := writeRegisters(c, mpuPower, clock, mpuStandby, standby, mpuDivider, byte(millis-1), mpuFilter, byte(filter+1),
		mpuGyroRange, byte(rangeDPS<<3), mpuAccelRange, byte(rangeG<<3), mpuFIFOSources, sources, mpuInterrupts, mpuOverflow)
	if err == nil {
		err = cmp.Or(pause(ctx, mpuSettle), f.reset())
	}
	for err == nil {
		if err = pause(ctx, max(f.period, mpuDrain)); err == nil {
			err = f.drain()
		}
	}
	return err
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
	now, frames := f.clock.Now(), min(int(binary.BigEndian.Uint16(count)), mpuFIFOSize)/f.frame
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
	if status[0]&mpuOverflow != 0 {
		f.missed += int64((f.clock.Now() - f.last) / f.period)
		return f.reset()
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
