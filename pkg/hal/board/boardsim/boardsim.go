// Package boardsim makes the files of a board in a directory, so that the real
// drivers run without one. Change a file, and the board has changed.
package boardsim

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/pkg/hal/board"
)

var files = map[string]string{
	"sys/class/leds/ACT/max_brightness": "1", "sys/class/leds/ACT/brightness": "0", "sys/class/leds/ACT/trigger": "none [mmc0] heartbeat",
	"sys/class/leds/user/max_brightness": "255", "sys/class/leds/user/brightness": "0", "sys/class/leds/user/trigger": "[none] mmc0 heartbeat",
	"sys/class/pwm/pwmchip0/npwm":        "2",
	"sys/class/pwm/pwmchip0/pwm0/period": "0", "sys/class/pwm/pwmchip0/pwm0/duty_cycle": "0", "sys/class/pwm/pwmchip0/pwm0/enable": "0",
	"sys/class/pwm/pwmchip0/pwm1/period": "0", "sys/class/pwm/pwmchip0/pwm1/duty_cycle": "0", "sys/class/pwm/pwmchip0/pwm1/enable": "0",
	"sys/class/input/event0/device/name": "Simulated keys", "sys/class/input/event0/device/capabilities/key": "ffff",
	"sys/bus/usb/devices/usb1/devnum": "1",
	"sys/bus/usb/devices/1-1/devnum":  "2", "sys/bus/usb/devices/1-1/idVendor": "1209", "sys/bus/usb/devices/1-1/idProduct": "0001",
	"sys/bus/usb/devices/1-1/product": "Simulated gadget", "sys/bus/usb/devices/1-1/speed": "12",
	"sys/class/hwmon/hwmon0/name": "rpi_volt", "sys/class/hwmon/hwmon0/in0_lcrit_alarm": "0", "sys/class/thermal/thermal_zone0/temp": "45000",
	"sys/class/power_supply/simulated/type": "Battery", "sys/class/power_supply/simulated/status": "Discharging", "sys/class/power_supply/simulated/capacity": "80",
	"sys/class/power_supply/simulated/voltage_now": "3950000", "sys/class/power_supply/simulated/current_now": "-420000",
	"sys/devices/system/cpu/cpufreq/policy0/scaling_governor": "ondemand",
	"sys/firmware/devicetree/base/aliases/serial0":            "/soc/serial@7e201000\x00",
}

var links = map[string]string{
	"sys/class/pwm/pwmchip0/device": "../../../devices/simulated.pwm", "sys/class/tty/ttyAMA0/device": "../../../devices/simulated.serial",
	"sys/devices/simulated.serial/driver": "../../bus/drivers/simulated", "sys/devices/simulated.serial/of_node": "../../firmware/devicetree/base/soc/serial@7e201000",
}

// Board is a board with two LEDs, two PWM channels, keys, a USB device, a serial port and a battery.
type Board struct {
	board.Board
	// Serial is the far end of the serial port.
	Serial *os.File

	keys *os.File
	// others has the far ends of what Plug has added.
	others *[]*os.File
}

// New makes the board in dir. Files that are there from an earlier run stay, as hardware does.
func New(dir string) (b *Board, err error) {
	t := tree{dir: dir}
	for name, text := range files {
		if _, missing := os.Stat(t.place(name)); missing != nil {
			t.file(name, text)
		}
	}
	for name, target := range links {
		_ = os.Symlink(target, t.place(name)) // it may be there
	}
	keys, port := t.place("dev/input/event0"), t.place("dev/ttyAMA0")
	if t.err != nil {
		return nil, t.err
	}
	b = &Board{Board: board.Board(dir), others: new([]*os.File)}
	if b.keys, err = openKeys(keys); err != nil {
		return nil, err
	}
	b.Serial, err = openTerminal(port)
	return b, err
}

func openKeys(node string) (*os.File, error) {
	_ = unix.Mkfifo(node, 0o600) // it may be there
	return os.OpenFile(node, os.O_RDWR, 0)
}

// openTerminal returns the master of a pseudo-terminal, to which link then leads.
func openTerminal(link string) (*os.File, error) {
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("making a pseudo-terminal: %w", err)
	}
	number, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	_ = os.Remove(link) // that of an earlier run
	return os.NewFile(uintptr(fd), "ptmx"), errors.Join(err,
		unix.IoctlSetTermios(fd, unix.TCSETS, &unix.Termios{}), // no echo
		unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0), os.Symlink(fmt.Sprint("/dev/pts/", number), link))
}

// Press presses a key, and lets it go.
func (b *Board) Press(code uint16) error {
	return binary.Write(b.keys, binary.NativeEndian, []board.Event{{Type: unix.EV_KEY, Code: code, Value: 1}, {}, {Type: unix.EV_KEY, Code: code}, {}})
}

// Close unplugs the keys and the serial ports.
func (b *Board) Close() error {
	err := errors.Join(b.keys.Close(), b.Serial.Close())
	for _, end := range *b.others {
		err = errors.Join(err, end.Close())
	}
	return err
}
