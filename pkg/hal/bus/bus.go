// Package bus says how devices on I²C and SPI are reached. The transfers are periph's.
package bus

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"periph.io/x/conn/v3"
)

// Buses is a board's buses.
type Buses interface {
	// List returns their names, such as i2c1 and spi0.0.
	List() []string
	// Open returns a connection of its own, so that one which hangs holds up no other. It sends nothing.
	Open(Device) (Conn, error)
	// KernelDriver names the driver that the kernel has at a place, if it has one.
	KernelDriver(Place) string
}

// Conn is a connection to one device. That of SPI is full duplex.
type Conn interface {
	conn.Conn
	io.Closer
}

// Place is an address on I²C, or a chip select of SPI.
type Place struct {
	Bus     string
	Address uint16
}

// Device is a place, and how SPI speaks there.
type Device struct {
	Place
	// Hz is 1 MHz if it is not set.
	Hz   int64
	Mode int
}

// The addresses that I²C leaves to devices.
const (
	FirstAddress = 0x08
	LastAddress  = 0x77
)

// OnSPI reports whether the place is one of SPI.
func (p Place) OnSPI() bool { return strings.HasPrefix(p.Bus, "spi") }

func (p Place) String() string {
	if p.OnSPI() {
		return p.Bus
	}
	return fmt.Sprintf("%s-%02x", p.Bus, p.Address)
}

var name = regexp.MustCompile(`^(i2c(0|[1-9]\d{0,2})|spi(0|[1-9]\d?)\.\d)$`)

// Check reports what no bus could do.
func (d Device) Check() error {
	switch {
	case !name.MatchString(d.Bus):
		return fmt.Errorf("%.32q is not the name of a bus, such as i2c1 or spi0.0", d.Bus)
	case d.OnSPI() && d.Address != 0:
		return fmt.Errorf("a device on %s has no address", d.Bus)
	case !d.OnSPI() && (d.Address < FirstAddress || d.Address > LastAddress):
		return fmt.Errorf("an address on I²C is from 0x08 to 0x77; halve one of 8 bits")
	case d.Hz != 0 && (d.Hz < 1000 || d.Hz > 125e6), d.Mode < 0 || d.Mode > 3:
		return fmt.Errorf("SPI has a clock from 1 kHz to 125 MHz, and a mode from 0 to 3")
	}
	return nil
}

// Setting returns the line of config.txt that gives a Pi the kernel's bus of that name, or nothing if none does.
func Setting(bus string) string {
	switch number, chipSelect, _ := strings.Cut(bus, "."); {
	case bus == "i2c1":
		return "dtparam=i2c_arm=on"
	case slices.Contains([]string{"i2c0", "i2c3", "i2c4", "i2c5", "i2c6"}, bus):
		return "dtoverlay=" + bus
	case bus == "spi0.0" || bus == "spi0.1":
		return "dtparam=spi=on"
	case bus == "spi1.2" || bus == "spi2.2":
		return "dtoverlay=" + number + "-3cs"
	case number >= "spi1" && number <= "spi6" && len(number) == len("spi1") && chipSelect <= "1":
		return "dtoverlay=" + number + "-2cs"
	}
	return ""
}

// Missing returns the error for a bus that the board does not have, with the setting that a Pi needs for it.
// It knows neither the board nor its settings, so sensord gives advice of its own.
func Missing(bus string) error {
	if setting := Setting(bus); setting != "" {
		return fmt.Errorf("there is no bus %s; on a Pi, add %q to BootloaderExtraLines in config.json", bus, setting)
	}
	return fmt.Errorf("there is no bus %s", bus)
}
