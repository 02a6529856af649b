// Package devfs is the buses of Linux, through periph's drivers for /dev/i2c-N and /dev/spidevN.M.
package devfs

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"periph.io/x/conn/v3"
	"periph.io/x/conn/v3/i2c"
	"periph.io/x/conn/v3/physic"
	"periph.io/x/conn/v3/spi"
	"periph.io/x/host/v3/sysfs"

	"github.com/rubus-os/rubus/pkg/hal/bus"
)

// Buses implements [bus.Buses]. It opens each node by its number, and not
// through periph's registry, which is filled once and so misses a bus that comes later.
type Buses struct{}

// List implements [bus.Buses].
func (Buses) List() (names []string) {
	for _, pattern := range []string{"/dev/i2c-*", "/dev/spidev*"} {
		nodes, _ := filepath.Glob(pattern) // the pattern is valid
		for _, node := range nodes {
			names = append(names, strings.NewReplacer("/dev/", "", "-", "", "dev", "").Replace(node))
		}
	}
	return names
}

type connection struct {
	conn.Conn
	io.Closer
}

// Open implements [bus.Buses].
func (b Buses) Open(d bus.Device) (bus.Conn, error) {
	if !slices.Contains(b.List(), d.Bus) {
		return nil, bus.Missing(d.Bus)
	}
	var number, chipSelect int
	if _, err := fmt.Sscanf(d.Bus, "i2c%d", &number); err == nil {
		wires, err := sysfs.NewI2C(number)
		if err != nil {
			return nil, err
		}
		return connection{&i2c.Dev{Bus: wires, Addr: d.Address}, wires}, nil
	}
	if _, err := fmt.Sscanf(d.Bus, "spi%d.%d", &number, &chipSelect); err != nil {
		return nil, err
	}
	port, err := sysfs.NewSPI(number, chipSelect)
	if err != nil {
		return nil, err
	}
	c, err := port.Connect(physic.Frequency(cmp.Or(d.Hz, 1e6))*physic.Hertz, spi.Mode(d.Mode), 8)
	if err != nil {
		return nil, errors.Join(err, port.Close())
	}
	return connection{c, port}, nil
}

// KernelDriver implements [bus.Buses]. A raw transfer is not refused where the kernel has a driver, so this must be asked.
func (Buses) KernelDriver(p bus.Place) string {
	driver, err := os.Readlink(fmt.Sprintf("/sys/bus/i2c/devices/%s-%04x/driver", strings.TrimPrefix(p.Bus, "i2c"), p.Address))
	if err != nil {
		return ""
	}
	return filepath.Base(driver)
}
