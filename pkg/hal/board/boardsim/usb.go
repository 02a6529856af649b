package boardsim

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/rubus-os/rubus/pkg/hal/board"
)

// Gadget is something to plug into USB. Without a Driver, the kernel has none for it.
type Gadget struct {
	board.USBDevice
	// Ports has the name of a serial port for each of its interfaces. Nothing is at their far ends.
	Ports []string
	// Keys is the node of its keys, such as event1, and Light the name of its LED.
	Keys, Light string
}

// Plug makes the files that Linux has for a gadget.
func (b *Board) Plug(g Gadget) error {
	device := "sys/devices/simulated.usb/usb1/" + g.Port
	t := tree{dir: string(b.Board)}
	for name, text := range map[string]string{
		"idVendor": g.VendorID, "idProduct": g.ProductID, "product": g.Product, "serial": g.Serial, "devnum": "3",
		"speed": "12",
	} {
		t.file(device+"/"+name, text)
	}
	iface := func(number int) string { return fmt.Sprintf("%s/%s:1.%d", device, g.Port, number) }
	for number := range max(len(g.Ports), 1) {
		t.file(iface(number)+"/bInterfaceNumber", fmt.Sprintf("%02x", number))
		if g.Driver != "" {
			t.link(iface(number)+"/driver", "sys/bus/usb/drivers/"+g.Driver)
		}
		t.link("sys/bus/usb/devices/"+filepath.Base(iface(number)), iface(number))
	}
	for number, name := range g.Ports {
		t.file(iface(number)+"/"+name+"/port_number", "0")
		t.link("sys/class/tty/"+name+"/device", iface(number)+"/"+name)
		far, err := openTerminal(t.place("dev/" + name))
		*b.others, t.err = append(*b.others, far), errors.Join(t.err, err)
	}
	if g.Keys != "" {
		t.file(iface(0)+"/input/name", g.Product)
		t.file(iface(0)+"/input/capabilities/key", "ffff")
		t.link("sys/class/input/"+g.Keys+"/device", iface(0)+"/input")
		keys, err := openKeys(t.place("dev/input/" + g.Keys))
		*b.others, t.err = append(*b.others, keys), errors.Join(t.err, err)
	}
	if g.Light != "" {
		t.file("sys/class/leds/"+g.Light+"/max_brightness", "1")
		t.link("sys/class/leds/"+g.Light+"/device", iface(0))
	}
	t.link("sys/bus/usb/devices/"+g.Port, device)
	return t.err
}

// A tree makes files below a directory, and keeps the errors.
type tree struct {
	dir string
	err error
}

func (t *tree) place(name string) string {
	t.err = errors.Join(t.err, os.MkdirAll(filepath.Join(t.dir, filepath.Dir(name)), 0o755))
	return filepath.Join(t.dir, name)
}

func (t *tree) file(name, text string) {
	err := os.WriteFile(t.place(name), []byte(text+"\n"), 0o644)
	t.err = errors.Join(t.err, err)
}

func (t *tree) link(name, target string) {
	err := os.Symlink(filepath.Join(t.dir, target), t.place(name))
	t.err = errors.Join(t.err, err)
}
