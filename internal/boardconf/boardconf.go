// Package boardconf reads board.toml, which says what is wired to the board. docs/hardware.md explains the keys.
package boardconf

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/names"
	"github.com/rubus-os/rubus/internal/textfile"
)

// MaxName is the length of a sensor's name, in bytes.
const MaxName = 128

// maxEntries is the most that any list in the file has.
const maxEntries = 256

// What the power button does.
const (
	PowerOff = "power-off"
	Reboot   = "reboot"
	// None also stands for no activity light.
	None = "none"
)

// Config is the file. The zero value is a board with nothing declared.
type Config struct {
	PowerButton   string `toml:"power_button"`
	ActivityLight string `toml:"activity_light"`
	I2C           struct {
		Search *[]string `toml:"search"`
		Ignore []string  `toml:"ignore"`
	} `toml:"i2c"`
	Buses   []Bus    `toml:"software_bus"`
	Clock   *Clock   `toml:"clock"`
	Chips   []Chip   `toml:"chip"`
	Sensors []Sensor `toml:"sensor"`
	// GPIO has the lines by their aliases.
	GPIO     map[string]string `toml:"gpio"`
	Vibrator *Vibrator         `toml:"vibrator"`
	Battery  *Battery          `toml:"battery"`
	Location *Location         `toml:"location"`

	// Positions lets those who check further name the line.
	Positions textfile.Positions `toml:"-"`
}

// Chip is a chip that should be there. Its driver checks it.
type Chip struct {
	Driver    string  `toml:"driver"`
	Bus       string  `toml:"bus"`
	Address   int     `toml:"address"`
	Hz        int64   `toml:"hz"`
	ShuntOhms float64 `toml:"shunt_ohms"`
	RangeG    int     `toml:"range_g"`
	RangeDPS  int     `toml:"range_dps"`
}

// Sensor is a sensor's name and calibration. Offset is added to every value, and Offsets to x, y and z.
type Sensor struct {
	Handle  string    `toml:"handle"`
	Name    string    `toml:"name"`
	Offset  float64   `toml:"offset"`
	Offsets []float64 `toml:"offsets"`
}

// Vibrator is a motor or buzzer, on a line or on a PWM channel.
type Vibrator struct {
	Line      string `toml:"line"`
	ActiveLow bool   `toml:"active_low"`
	PWM       string `toml:"pwm"`
	Hz        int64  `toml:"hz"`
}

// Location is a receiver, a fixed position, or both.
type Location struct {
	Port      string   `toml:"port"`
	Baud      int64    `toml:"baud"`
	Latitude  *float64 `toml:"latitude"`
	Longitude *float64 `toml:"longitude"`
	Altitude  float64  `toml:"altitude"`
}

// Load reads the file of a running system, which need have none. With an error, the config is the zero value.
func Load(root layout.Root) (Config, error) {
	file, err := textfile.Read(root.Path(layout.BoardConfig))
	if errors.Is(err, fs.ErrNotExist) {
		return Config{}, nil
	} else if err != nil {
		return Config{}, err
	}
	return Parse(file)
}

// Parse checks all but the chips, the clock and their buses.
func Parse(file textfile.File) (c Config, err error) {
	if c.Positions, err = textfile.DecodeTOML(file, &c); err != nil {
		err = explainBareLine(file, err)
	} else {
		err = cmp.Or(c.checkGeneral(), c.checkSensors(), c.checkVibrator(), c.checkBattery(), c.checkLocation())
	}
	if err != nil {
		return Config{}, err
	}
	return c, nil
}

func (c Config) checkGeneral() error {
	at := c.Positions.Of
	switch {
	case !slices.Contains([]string{"", PowerOff, Reboot, None}, c.PowerButton):
		return at("power_button").Errorf("power_button is %q, %q or %q", PowerOff, Reboot, None)
	case max(len(c.Chips), len(c.Sensors), len(c.GPIO), len(c.I2C.Ignore), len(*cmp.Or(c.I2C.Search, new([]string)))) > maxEntries:
		return at().Errorf("a list has up to %d entries", maxEntries)
	}
	for _, alias := range slices.Sorted(maps.Keys(c.GPIO)) {
		if !names.Process(alias) || c.GPIO[alias] == "" {
			return at("gpio", alias).Errorf(`an alias is %s, and stands for a line such as "GPIO17"`, names.ProcessRule)
		}
	}
	return nil
}

func (c Config) checkSensors() error {
	for i, s := range c.Sensors {
		at := func(key string) textfile.Position { return c.Positions.Of("sensor", strconv.Itoa(i), key) }
		switch {
		case s.Handle == "":
			return at("handle").Errorf(`the sensor has no handle; "rubus sensors" lists them`)
		case slices.ContainsFunc(c.Sensors[:i], func(other Sensor) bool { return other.Handle == s.Handle }):
			return at("handle").Errorf("the sensor %q is there twice", s.Handle)
		case len(s.Name) > MaxName:
			return at("name").Errorf("a name has up to %d bytes", MaxName)
		case !within(s.Offset, 1e9):
			return at("offset").Errorf("offset must be a number of up to a billion")
		case s.Offsets != nil && (len(s.Offsets) != 3 || slices.ContainsFunc(s.Offsets, func(v float64) bool { return !within(v, 1e9) })):
			return at("offsets").Errorf("offsets must be three numbers, for x, y and z")
		}
	}
	return nil
}

// within is false for what is not a number.
func within(value, limit float64) bool { return math.Abs(value) <= limit }

func (c Config) checkVibrator() error {
	switch v := c.Vibrator; {
	case v == nil:
	case (v.Line == "") == (v.PWM == ""):
		return c.Positions.Of("vibrator").Errorf("a vibrator has either a line or a pwm")
	case v.Hz < 0 || v.Hz > 100_000 || (v.Hz != 0 && v.PWM == ""):
		return c.Positions.Of("vibrator", "hz").Errorf("hz goes with pwm, and is up to 100000")
	case v.ActiveLow && v.Line == "":
		return c.Positions.Of("vibrator", "active_low").Errorf("active_low goes with line")
	}
	return nil
}

func (c Config) checkLocation() error {
	at := func(key string) textfile.Position { return c.Positions.Of("location", key) }
	switch l := c.Location; {
	case l == nil:
	case (l.Latitude == nil) != (l.Longitude == nil) || (l.Latitude == nil && l.Port == ""):
		return at("").Errorf("a location needs a port, or both latitude and longitude")
	case l.Latitude != nil && !within(*l.Latitude, 90):
		return at("latitude").Errorf("latitude is in degrees, from -90 to 90")
	case l.Longitude != nil && !within(*l.Longitude, 180):
		return at("longitude").Errorf("longitude is in degrees, from -180 to 180")
	case !within(l.Altitude, 100_000):
		return at("altitude").Errorf("altitude is in metres, up to 100000")
	case l.Baud != 0 && (l.Baud < 50 || l.Baud > 4e6):
		return at("baud").Errorf("baud is from 50 to 4000000")
	}
	return nil
}
