package board

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

const ttyClass = "sys/class/tty"

// Port is a serial port.
type Port struct {
	Name    string
	Aliases []string
	Driver  string
	Console bool
}

// Ports lists the serial ports. Two may have the same alias.
func (b Board) Ports() (ports []Port) {
	consoles := strings.Fields(b.text(ttyClass, "console/active"))
	var outlets []outlet
	for _, name := range b.entries(ttyClass) {
		// A virtual terminal has no device, and the 8250's driver makes ports of type 0 where there are none.
		if b.link(ttyClass, name, "device") == "" || b.text(ttyClass, name, "type") == "0" {
			continue
		}
		port := Port{Name: name, Console: slices.Contains(consoles, name)}
		outlets = append(outlets, b.trace(&port))
		ports = append(ports, port)
	}
	for i, o := range outlets {
		if o.adapter.Port != "" {
			ports[i].Aliases = o.aliases(outlets)
		}
	}
	return ports
}

// An outlet is a port's place on its USB adapter: the number of its interface, and its own in that.
type outlet struct {
	adapter     USBDevice
	iface, port int64
}

// aliases tells the ports of one adapter apart. The adapter's own names mean its first.
func (o outlet) aliases(all []outlet) (names []string) {
	alone, first := true, true
	for _, other := range all {
		if other.adapter == o.adapter && other != o {
			alone = false
			first = first && cmp.Or(cmp.Compare(o.iface, other.iface), cmp.Compare(o.port, other.port)) < 0
		}
	}
	if first {
		names = o.adapter.Aliases()
	}
	if alone {
		return names
	}
	suffix := fmt.Sprint("-if", o.iface)
	if o.port > 0 {
		suffix += fmt.Sprint(".", o.port)
	}
	for _, name := range o.adapter.Aliases() {
		names = append(names, name+suffix)
	}
	return names
}

// trace goes up from a port to the hardware that it belongs to.
func (b Board) trace(port *Port) (o outlet) {
	header := strings.TrimRight(b.text("sys/firmware/devicetree/base/aliases/serial0"), "\x00")
	o.port, _ = b.number(ttyClass, port.Name, "device/port_number")
	for _, at := range b.lineage(ttyClass, port.Name, "device") {
		if port.Driver == "" && at.link("subsystem") != "serial-base" {
			port.Driver = at.link("driver")
		}
		if number, err := strconv.ParseInt(at.text("bInterfaceNumber"), 16, 64); err == nil {
			o.iface = number
		}
		if vendor := at.text("idVendor"); vendor != "" {
			place := filepath.Base(string(at))
			o.adapter = USBDevice{Port: place, VendorID: vendor, ProductID: at.text("idProduct"), Serial: at.text("serial")}
			break
		}
		if node, err := os.Readlink(at.path("of_node")); err == nil && header != "" && strings.HasSuffix(node, "/base"+header) {
			port.Aliases = []string{"serial0"}
		}
	}
	return o
}

// LineSettings says how a port speaks.
type LineSettings struct {
	Baud     int64
	DataBits int64
	// Parity is "none", "even" or "odd".
	Parity      string
	StopBits    int64
	FlowControl bool
}

// ErrPortTaken is the error for a port that an earlier descriptor still has.
var ErrPortTaken = errors.New("the port is open")

// OpenPort opens a port in raw mode. It stays taken until every copy of the descriptor is closed.
func (b Board) OpenPort(ctx context.Context, port Port, line LineSettings) (*os.File, error) {
	size, sizeKnown := map[int64]uint32{5: unix.CS5, 6: unix.CS6, 7: unix.CS7, 8: unix.CS8}[line.DataBits]
	parity, parityKnown := map[string]uint32{"none": 0, "even": unix.PARENB, "odd": unix.PARENB | unix.PARODD}[line.Parity]
	stop, stopKnown := map[int64]uint32{1: 0, 2: unix.CSTOPB}[line.StopBits]
	if !sizeKnown || !parityKnown || !stopKnown || line.Baud < 50 || line.Baud > 4e6 {
		return nil, errors.New("a port has 50 to 4000000 baud, 5 to 8 data bits, the parity none, even or odd, and 1 or 2 stop bits")
	}
	settings := unix.Termios{Cflag: size | parity | stop | unix.CREAD | unix.CLOCAL | unix.HUPCL | unix.BOTHER, Ispeed: uint32(line.Baud), Ospeed: uint32(line.Baud)}
	if settings.Cc[unix.VMIN] = 1; line.FlowControl {
		settings.Cflag |= unix.CRTSCTS
	}
	if parity != 0 { // a byte with the wrong one is dropped
		settings.Iflag = unix.INPCK | unix.IGNPAR
	}
	file, err := b.open(ctx, path.Join("dev", port.Name), os.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK)
	if err != nil {
		return nil, err
	}
	raw, err := file.SyscallConn()
	if err == nil {
		_ = raw.Control(func(fd uintptr) { // it fails only for a closed file
			if unix.Flock(int(fd), unix.LOCK_EX|unix.LOCK_NB) != nil {
				err = ErrPortTaken
			} else { // this also drops what came at another speed
				err = errors.Join(unix.IoctlSetTermios(int(fd), unix.TCSETS2, &settings), unix.IoctlSetInt(int(fd), unix.TCFLSH, unix.TCIFLUSH))
			}
		})
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
