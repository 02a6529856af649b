package board

import (
	"path"
	"strings"
)

// Battery is a battery that the kernel knows.
type Battery struct {
	Name, Status string
	// Percent is -1 if it is not known.
	Percent        int64
	Volts, Amperes float64
}

// Batteries lists those that feed the board, and not those of its mice.
func (b Board) Batteries() (batteries []Battery) {
	const class = "sys/class/power_supply"
	for _, name := range b.entries(class) {
		if b.text(class, name, "type") != "Battery" || b.text(class, name, "scope") == "Device" || b.text(class, name, "present") == "0" {
			continue
		}
		percent, known := b.number(class, name, "capacity")
		if !known {
			percent = -1
		}
		microvolts, _ := b.number(class, name, "voltage_now")
		microamperes, _ := b.number(class, name, "current_now")
		batteries = append(batteries, Battery{name, b.text(class, name, "status"), min(percent, 100), float64(microvolts) / 1e6, float64(microamperes) / 1e6})
	}
	return batteries
}

// UnderVoltage reports whether a Pi's firmware has seen the supply dip in the last 2 s. The kernel sends an event when that changes.
func (b Board) UnderVoltage() bool {
	const class = "sys/class/hwmon"
	for _, chip := range b.entries(class) {
		if b.text(class, chip, "name") == "rpi_volt" {
			return b.text(class, chip, "in0_lcrit_alarm") == "1"
		}
	}
	return false
}

// Temperature returns that of the processor in whole °C, or 0.
func (b Board) Temperature() int64 {
	thousandths, _ := b.number("sys/class/thermal/thermal_zone0/temp")
	return thousandths / 1000
}

// FullSpeed returns the writes that keep the processors at their full speed, and those that undo them.
func (b Board) FullSpeed() (writes, undo []Write) {
	const policies = "sys/devices/system/cpu/cpufreq"
	for _, policy := range b.entries(policies) {
		if file := path.Join(policies, policy, "scaling_governor"); strings.HasPrefix(policy, "policy") {
			writes, undo = append(writes, Write{file, "performance"}), append(undo, Write{file, b.text(file)})
		}
	}
	return writes, undo
}
