package board

import (
	"context"
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"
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

// Ports lists the serial ports.
func (b Board) Ports() (ports []Port) {
	consoles := strings.Fields(b.text(ttyClass, "console/active"))
	for _, name := range b.entries(ttyClass) {
		// A virtual terminal has no device, and the 8250's driver makes ports of type 0 where there are none.
		if b.link(ttyClass, name, "device") == "" || b.text(ttyClass, name, "type") == "0" {
			continue
		}
		port := Port{Name: name, Console: slices.Contains(consoles, name)}
		b.trace(&port)
		ports = append(ports, port)
	}
	return ports
}

// trace goes up from a port to the hardware that it belongs to.
func (b Board) trace(port *Port) {
	device, _ := filepath.EvalSymlinks(b.path(ttyClass, port.Name, "device")) // it is empty if the port has just gone
	header := strings.TrimRight(b.text("sys/firmware/devicetree/base/aliases/serial0"), "\x00")
	for ; strings.Contains(device, "/sys/devices/"); device = filepath.Dir(device) {
		at := Board(device)
		if port.Driver == "" && at.link("subsystem") != "serial-base" {
			port.Driver = at.link("driver")
		}
		if vendor := at.text("idVendor"); vendor != "" {
			port.Aliases = []string{"usb-" + vendor + ":" + at.text("idProduct")}
			if serial := at.text("serial"); serial != "" {
				port.Aliases = append(port.Aliases, port.Aliases[0]+"-"+serial)
			}
			return
		}
		if node, err := os.Readlink(at.path("of_node")); err == nil && header != "" && strings.HasSuffix(node, "/base"+header) {
			port.Aliases = []string{"serial0"}
		}
	}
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
