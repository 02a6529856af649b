package rtc

import (
	"errors"
	"time"
)

// Micro Crystal's RV-3028. Its settings are a copy of its EEPROM, which it makes again at power-on and once a day.

const (
	rvSeconds, rvStatus, rvControl1, rvControl2 = 0x00, 0x0e, 0x0f, 0x10
	rvCommand, rvBackup                         = 0x27, 0x37

	rvLost, rvBusy = 1 << 0, 1 << 7 // in the status
	rvNoCopying    = 1 << 3         // in the first control register
	rvTwelve       = 1 << 1         // in the second
	// In the backup register, the lower bit of the mode switches over at all. With both, it does so
	// only when the supply is below 2 V, which suits a coin cell that is near the supply's 3.3 V.
	rvSwitches, rvByLevel = 1 << 2, 3 << 2

	rvStore     = 0x11
	rvStoreTime = 70 * time.Millisecond
	// The EEPROM is asked rvPolls times whether it is done.
	rvPolls, rvPollTime = 20, 10 * time.Millisecond
)

var rv3028 = Chip{
	Name: "rv3028", Address: 0x52, prepare: prepareRV3028,
	read: func(r *registers) Reading {
		data := r.get(rvSeconds, rvControl2+1)
		if data[rvStatus]&rvLost != 0 {
			return Reading{Invalid: lostPower}
		}
		return calendar{data[0], data[1], data[2], data[4], data[5], data[6]}.reading(data[rvControl2]&rvTwelve != 0)
	},
	write: func(r *registers, t time.Time) {
		c := calendarOf(t)
		r.change(rvControl2, rvTwelve, 0) // the chip converts the hour that it has
		r.put(rvSeconds, c.second, c.minute, c.hour, byte(t.Weekday()), c.day, c.month, c.year)
		r.change(rvStatus, rvLost, 0)
	},
}

// prepareRV3028 writes the EEPROM once in a chip's life. It leaves the charger, which would harm
// a coin cell, and the factory's calibration in the same register, as they are.
func prepareRV3028(r *registers, _ Options) {
	awaitEEPROM(r) // the copy may be under way
	// A chip that is found not copying was cut off below, when its EEPROM may not have had the setting yet.
	if r.get(rvBackup, 1)[0]&rvSwitches != 0 && r.get(rvControl1, 1)[0]&rvNoCopying == 0 {
		return
	}
	r.change(rvControl1, rvNoCopying, rvNoCopying)
	awaitEEPROM(r)
	if r.get(rvBackup, 1)[0]&rvSwitches == 0 {
		r.change(rvBackup, rvByLevel, rvByLevel)
	}
	r.put(rvCommand, 0)
	r.put(rvCommand, rvStore)
	r.pause(rvStoreTime)
	awaitEEPROM(r)
	r.change(rvControl1, rvNoCopying, 0)
}

func awaitEEPROM(r *registers) {
	for polls := 0; r.get(rvStatus, 1)[0]&rvBusy != 0 && r.err == nil; polls++ {
		if r.pause(rvPollTime); polls == rvPolls {
			r.err = errors.New("its EEPROM stays busy")
		}
	}
}
