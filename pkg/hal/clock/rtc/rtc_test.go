package rtc

import (
	"encoding/hex"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
	"periph.io/x/conn/v3/conntest"

	"github.com/rubus-os/rubus/pkg/hal/clock/rtcsim"
)

// wire leads to a model, and breaks after some transfers if that is set.
type wire struct {
	conntest.Discard
	*rtcsim.Clock
	breaksAfter, transfers int
}

var errBroken = errors.New("broken")

func (w *wire) Tx(write, read []byte) error {
	if w.transfers++; w.breaksAfter > 0 && w.transfers > w.breaksAfter {
		return errBroken
	}
	return errors.Join(w.Write(write), w.Read(read))
}

func (w *wire) register(number byte) byte {
	value := []byte{0}
	_ = w.Tx([]byte{number}, value)
	return value[0]
}

// still is a chip whose registers stand still.
type still struct {
	conntest.Discard
	memory [256]byte
}

func (s *still) Tx(write, read []byte) error {
	copy(read, s.memory[write[0]:])
	return nil
}

func readStill(t *testing.T, c Chip, data []byte) Reading {
	chip := new(still)
	copy(chip.memory[:rvControl2+1], data)
	chip.memory[rvBackup], chip.memory[rvControl1] = rvByLevel, 0
	chip.memory[rvStatus] &^= rvBusy
	reading, err := c.Read(t.Context(), chip, Options{})
	require.NoError(t, err)
	return reading
}

func TestRegistersAsTheDatasheetsHaveThem(t *testing.T) {
	const rest = "00000000000000" // of an RV-3028, up to its status
	for _, c := range []struct {
		Chip
		registers, want string
	}{
		{pcf8523, "800000" + "59592329040224", "2024-02-29 23:59:59"},
		{pcf8523, "880000" + "00301201050127", "2027-01-01 00:30:00"}, // 12:30 at night
		{pcf8523, "880000" + "00303201050127", "2027-01-01 12:30:00"},
		{pcf8523, "880000" + "00303101050127", "2027-01-01 23:30:00"},
		{pcf8523, "880000" + "00300001050127", "which is no time"},
		{pcf8523, "800000" + "d9592329040224", lostPower},
		{pcf8523, "a00000" + "59592329040224", stopped},
		{pcf8523, "800000" + "59592329040223", "it shows 2023-02-29 23:59:59, which is no time"},
		{pcf8523, "800000" + "0a000001040123", "which is no time"},
		{pcf8523, "000000" + "00000000000000", "which is no time"},
		{pcf8523, "ffffff" + "ffffffffffffff", lostPower},
		{pcf8563, "0800" + "45301531041299", "2099-12-31 15:30:45"},
		{pcf8563, "0000" + "45b055717cd226", "2026-12-31 15:30:45"}, // the century's bit, and those that float
		{pcf8563, "0000" + "c5301531041226", lostPower},
		{pcf8563, "2000" + "45301531041226", stopped},
		{pcf8563, "8000" + "45301531041226", stopped},
		{rv3028, "45301504311226" + rest + "000000", "2026-12-31 15:30:45"},
		{rv3028, "45302304311226" + rest + "200002", "2026-12-31 15:30:45"}, // it has been on its battery
		{rv3028, "45301504311226" + rest + "010000", lostPower},
	} {
		data, err := hex.DecodeString(c.registers)
		require.NoError(t, err)
		reading := readStill(t, c.Chip, data)
		if reading.Invalid != "" {
			require.Contains(t, reading.Invalid, c.want, c.registers)
			require.Zero(t, reading.Time)
		} else {
			require.Equal(t, c.want, reading.Time.Format(time.DateTime), c.registers)
		}
	}
	require.True(t, readStill(t, pcf8523, []byte{0x80, 0, 0x04}).BatteryLow)
}

func FuzzRegisters(f *testing.F) {
	f.Add([]byte{0x88, 0, 0, 0x59, 0x59, 0x31, 0x29, 4, 2, 0x24})
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, c := range Chips {
			reading := readStill(t, c, data)
			require.Equal(t, reading.Invalid == "", reading.Time.Year() >= 2000 && reading.Time.Year() <= 2099)
		}
	})
}

// eachChip runs a test on a chip from the factory, in the afternoon of a day in 2031.
func eachChip(t *testing.T, test func(*testing.T, Chip, *wire)) {
	for _, c := range Chips {
		t.Run(c.Name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				time.Sleep(time.Until(time.Date(2031, 12, 31, 15, 4, 5, 678e6, time.UTC)))
				test(t, c, &wire{Clock: rtcsim.New(c.Name)})
			})
		})
	}
}

func requireRight(t *testing.T, c Chip, w *wire) {
	t.Helper()
	for range 10 { // it ticks when the true second does
		reading, err := c.Read(t.Context(), w, Options{})
		require.NoError(t, err)
		require.Equal(t, Reading{Time: time.Now().Truncate(time.Second).UTC()}, reading)
		time.Sleep(110 * time.Millisecond)
	}
}

func TestANewChipKeepsItsTimeOnceItIsSet(t *testing.T) {
	eachChip(t, func(t *testing.T, c Chip, w *wire) {
		reading, err := c.Read(t.Context(), w, Options{})
		require.NoError(t, err)
		require.Equal(t, Reading{Invalid: lostPower}, reading)
		require.NoError(t, c.Set(t.Context(), w, Options{}, time.Now))
		time.Sleep(100 * 24 * time.Hour)
		w.CutPower(true)
		requireRight(t, c, w)

		w.CutPower(false)
		reading, err = c.Read(t.Context(), w, Options{})
		require.NoError(t, err)
		require.Equal(t, Reading{Invalid: lostPower}, reading)
		require.LessOrEqual(t, w.Stores(), 1)
		require.ErrorContains(t, c.Set(t.Context(), w, Options{}, func() time.Time { return time.Unix(5, 0) }), "years")
	})
}

func TestWhatIsLeftInTheOtherRegisters(t *testing.T) {
	eachChip(t, func(t *testing.T, c Chip, w *wire) {
		twelveHours := map[string][]byte{"pcf8523": {0, 0x08}, "pcf8563": {0, 0x88}, "rv3028": {0x10, 0x02}}
		require.NoError(t, w.Write(twelveHours[c.Name]))
		require.NoError(t, c.Set(t.Context(), w, Options{}, time.Now))
		requireRight(t, c, w)
		for number, want := range map[string]map[byte]byte{
			"pcf8523": {0: 0x80, 2: 0, 5: 0x15, 7: 3}, "pcf8563": {0: 0x08, 4: 0x15, 6: 3, 7: 0x12},
			"rv3028": {2: 0x15, 3: 3, 0x0f: 0, 0x10: 0, 0x37: 0x9c},
		}[c.Name] {
			require.Equal(t, want, w.register(number), "register %#x", number)
		}
	})
}

func TestACutInTheMiddleOfSettingLeavesNoWrongTime(t *testing.T) {
	eachChip(t, func(t *testing.T, c Chip, _ *wire) {
		for cut := 1; ; cut++ {
			w := &wire{Clock: rtcsim.New(c.Name), breaksAfter: cut}
			err := c.Set(t.Context(), w, Options{}, time.Now)
			if err == nil {
				return
			}
			require.ErrorIs(t, err, errBroken)
			w.breaksAfter = 0
			time.Sleep(time.Hour)
			reading, err := c.Read(t.Context(), w, Options{})
			if require.NoError(t, err); reading.Invalid == "" {
				require.WithinDuration(t, time.Now(), reading.Time, time.Second)
			}
			require.NoError(t, c.Set(t.Context(), w, Options{}, time.Now))
			time.Sleep(48 * time.Hour)
			w.CutPower(true)
			requireRight(t, c, w)
		}
	})
}

func TestAnotherChipAtTheAddressIsNoticed(t *testing.T) {
	eachChip(t, func(t *testing.T, c Chip, _ *wire) {
		require.ErrorContains(t, c.Set(t.Context(), new(still), Options{}, time.Now), "does not take the time")
	})
}
