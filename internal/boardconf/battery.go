package boardconf

// The level at which a battery that runs out has the device powered off, in percent.
const defaultPowerOff, highestPowerOff = 5, 50

// Battery is a battery behind an INA219, or without Chip the kernel's.
type Battery struct {
	Chip       string  `toml:"chip"`
	EmptyVolts float64 `toml:"empty_volts"`
	FullVolts  float64 `toml:"full_volts"`
	// Reversed is set if the chip's current is above 0 while the battery discharges.
	Reversed        bool   `toml:"reversed"`
	PowerOff        *bool  `toml:"power_off"`
	PowerOffPercent *int64 `toml:"power_off_percent"`
}

// OnChip reports whether an INA219 measures it. The battery may be nil.
func (b *Battery) OnChip() bool { return b != nil && b.Chip != "" }

// PowerOffLevel returns the level at which the device is powered off, and whether it is at all. The battery
// may be nil.
func (b *Battery) PowerOffLevel() (percent int64, wanted bool) {
	if b != nil && b.PowerOffPercent != nil {
		return *b.PowerOffPercent, b.PowerOff == nil || *b.PowerOff
	}
	return defaultPowerOff, b == nil || b.PowerOff == nil || *b.PowerOff
}

func (c Config) checkBattery() error {
	percent, _ := c.Battery.PowerOffLevel()
	switch b := c.Battery; {
	case b == nil:
	case percent < 0 || percent > highestPowerOff:
		return c.Positions.Of("battery", "power_off_percent").Errorf(
			"power_off_percent is from 0 to %d; power_off = false keeps the device on", highestPowerOff)
	case b.Chip == "" && (b.EmptyVolts != 0 || b.FullVolts != 0 || b.Reversed):
		return c.Positions.Of("battery").Errorf(`the battery needs its INA219, as in chip = "i2c1-40"`)
	case b.Chip != "" && !(0 < b.EmptyVolts && b.EmptyVolts < b.FullVolts && b.FullVolts <= 26):
		return c.Positions.Of("battery", "full_volts").Errorf(
			"the battery needs empty_volts, and full_volts above that, of up to 26")
	}
	return nil
}
