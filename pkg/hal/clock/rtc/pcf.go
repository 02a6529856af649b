package rtc

import "time"

// NXP's PCF8523 and PCF8563 differ in where the time begins, and in what the first can do besides.

const (
	pcfControl = 0x00
	pcfStop    = 1 << 5
	// pcfLost, in the seconds, says that the oscillator has stopped or the voltage has been too low.
	pcfLost = 1 << 7
	// pcfHead is how much of the first second is gone when a stopped chip is started.
	pcfHead = 500 * time.Millisecond

	pcf8523Power, pcf8523Seconds = 0x02, 0x03
	// These are in the control register.
	pcf8523Heavy, pcf8523Twelve = 1 << 7, 1 << 3
	// These are in the power register. With the first, the chip never goes over to its battery.
	pcf8523NoSwitch, pcf8523Mode, pcf8523BatteryLow = 1 << 6, 7 << 5, 1 << 2

	pcf8563Seconds = 0x02
	// pcf8563Test has the chip count pulses on a pin in place of its crystal.
	pcf8563Test = 1 << 7
)

var pcf8523 = Chip{
	Name: "pcf8523", Address: 0x68, head: pcfHead,
	prepare: func(r *registers, o Options) {
		load := byte(pcf8523Heavy)
		if o.LightCrystal {
			load = 0
		}
		r.change(pcfControl, pcf8523Heavy, load)
		// A mode that somebody has chosen stays, if it switches over.
		if r.get(pcf8523Power, 1)[0]&pcf8523NoSwitch != 0 {
			r.change(pcf8523Power, pcf8523Mode, 0)
		}
	},
	read: func(r *registers) Reading {
		data := r.get(pcfControl, pcf8523Seconds+7)
		reading := readPCF(data[pcfControl], data[pcf8523Seconds:], data[pcfControl]&pcf8523Twelve != 0)
		reading.BatteryLow = data[pcf8523Power]&pcf8523BatteryLow != 0
		return reading
	},
	write: func(r *registers, t time.Time) { writePCF(r, pcf8523Seconds, pcf8523Twelve, t) },
}

var pcf8563 = Chip{
	Name: "pcf8563", Address: 0x51, head: pcfHead,
	prepare: func(*registers, Options) {}, // its battery is behind a diode
	read: func(r *registers) Reading {
		data := r.get(pcfControl, pcf8563Seconds+7)
		if data[pcfControl]&pcf8563Test != 0 {
			return Reading{Invalid: stopped}
		}
		return readPCF(data[pcfControl], data[pcf8563Seconds:], false)
	},
	write: func(r *registers, t time.Time) { writePCF(r, pcf8563Seconds, pcf8563Test, t) },
}

func readPCF(control byte, t []byte, twelveHours bool) Reading {
	switch {
	case t[0]&pcfLost != 0:
		return Reading{Invalid: lostPower}
	case control&pcfStop != 0:
		return Reading{Invalid: stopped}
	}
	return calendar{t[0], t[1], t[2], t[3], t[5], t[6]}.reading(twelveHours)
}

// writePCF also clears the unwanted bits of the control register. If it fails, it leaves the chip
// stopped, so that a time which is half written is never believed.
func writePCF(r *registers, seconds, unwanted byte, t time.Time) {
	c := calendarOf(t)
	r.change(pcfControl, pcfStop|unwanted, pcfStop)
	r.put(seconds, c.second, c.minute, c.hour, c.day, byte(t.Weekday()), c.month, c.year)
	r.change(pcfControl, pcfStop, 0)
}
