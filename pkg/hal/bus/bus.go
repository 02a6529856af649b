// Package bus says how devices on I²C and SPI are reached. The transfers are periph's.
package bus

import (
	"fmt"
	"io"
	"regexp"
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

// Missing returns the error for a bus that the board does not have, with the setting that a Pi needs for it.
func Missing(bus string) error {
	setting := "dtoverlay=" + bus
	switch number, _, _ := strings.Cut(bus, "."); {
	case bus == "i2c1":
		setting = "dtparam=i2c_arm=on"
	case number == "spi0":
		setting = "dtparam=spi=on"
	case strings.HasPrefix(bus, "spi"):
		setting = "dtoverlay=" + number + "-2cs"
	}
	return fmt.Errorf("there is no bus %s; on a Pi, add %q to BootloaderExtraLines in config.json", bus, setting)
}
