// Package sensor is the interface between sensor drivers and sensord.
package sensor

import (
	"context"
	"time"
)

// Type is what a sensor measures, and so fixes its unit.
type Type string

// The types of sensors.
const (
	Accelerometer      Type = "accelerometer"       // m/s² along x, y and z
	MagneticField      Type = "magnetic_field"      // µT along x, y and z
	Gyroscope          Type = "gyroscope"           // rad/s about x, y and z
	Pressure           Type = "pressure"            // hPa
	Light              Type = "light"               // lux
	Proximity          Type = "proximity"           // cm
	Humidity           Type = "humidity"            // %
	AmbientTemperature Type = "ambient_temperature" // °C
	SoCTemperature     Type = "soc_temperature"     // °C
	DeviceTemperature  Type = "device_temperature"  // °C
	Voltage            Type = "voltage"             // V
	Current            Type = "current"             // A
)

// Axes returns how many values a reading of the type has, or 0 if there is no such type.
func (t Type) Axes() int {
	switch t {
	case Accelerometer, MagneticField, Gyroscope:
		return 3
	case Pressure, Light, Proximity, Humidity, AmbientTemperature, SoCTemperature, DeviceTemperature, Voltage, Current:
		return 1
	}
	return 0
}

// Info describes a sensor.
type Info struct {
	// Handle names the sensor. It must not depend on the order in which devices were found.
	Handle string
	Type   Type
	// Name is for people.
	Name   string
	Driver string
	// MinPeriod is the shortest time between readings.
	MinPeriod time.Duration
	// OnChange is set if only a reading that differs from the last is of interest.
	OnChange bool
	// Unavailable says why a sensor that should be there cannot be read.
	Unavailable string
}

// Reading is the outcome of one read: values, or else the reason for none.
type Reading struct {
	Values []float64
	Err    error
	// Time is when it was made, as the time since boot; zero is now.
	Time time.Duration
	// Missed counts the readings before it that were lost.
	Missed int64
}

// Sensor is one quantity that some hardware measures.
type Sensor interface {
	Info() Info
	// Sample passes a reading to emit at once and then every period, until ctx
	// ends or emit fails. The hardware may be off outside of it.
	Sample(ctx context.Context, period time.Duration, emit func(Reading) error) error
}

// Source finds sensors.
type Source interface {
	// Sensors returns those that are present now. A sensor that has stayed in
	// place since the last call is equal, by ==, to the one returned then.
	Sensors() ([]Sensor, error)
}

// Poll implements [Sensor.Sample] for hardware that is read on demand.
func Poll(ctx context.Context, period time.Duration, read func() Reading, emit func(Reading) error) error {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		if err := emit(read()); err != nil {
			return err
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
