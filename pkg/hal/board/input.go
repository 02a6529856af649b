package board

import (
	"bufio"
	"context"
	"encoding/binary"
	"os"
	"path"
	"strings"

	"github.com/kenshaw/evdev"
	"golang.org/x/sys/unix"
)

const inputClass = "sys/class/input"

// InputDevice is a device with keys or buttons.
type InputDevice struct {
	// ID is its node, such as event0.
	ID, Name string
	// USBPort is where it is plugged in, if it is on USB.
	USBPort string
	// instance is another each time that it is plugged in.
	instance string
}

// InputDevices lists them.
func (b Board) InputDevices() (devices []InputDevice) {
	for _, id := range b.entries(inputClass) {
		if strings.HasPrefix(id, "event") && strings.Trim(b.text(inputClass, id, "device/capabilities/key"), "0 ") != "" {
			device := path.Join(inputClass, id, "device")
			devices = append(devices, InputDevice{id, b.text(device, "name"), b.usbPort(device), b.link(device)})
		}
	}
	return devices
}

// Event is Linux's struct input_event.
type Event struct {
	Time       unix.Timeval
	Type, Code uint16
	Value      int32
}

// Key is a change of a key.
type Key struct {
	Code         int64
	Name         string
	Down, Repeat bool
	// AfterLoss is set if the kernel has dropped events before it.
	AfterLoss bool
}

// ReadKeys calls opened once it listens to a device, and then got for its keys, until ctx ends or the device goes.
func (b Board) ReadKeys(ctx context.Context, device InputDevice, opened func(), got func(Key)) error {
	const dropped, released, repeated = 3, 0, 2
	node, err := b.open(ctx, path.Join("dev/input", device.ID), os.O_RDONLY|unix.O_NONBLOCK)
	if err != nil {
		return err
	}
	defer node.Close()
	defer context.AfterFunc(ctx, func() { _ = node.Close() })()
	opened()
	for events, lost := bufio.NewReader(node), false; ; {
		var e Event
		switch err := binary.Read(events, binary.NativeEndian, &e); {
		case err != nil:
			return err
		case e.Type == unix.EV_SYN && e.Code == dropped:
			lost = true
		case e.Type == unix.EV_KEY:
			got(Key{int64(e.Code), evdev.KeyType(e.Code).String(), e.Value != released, e.Value == repeated, lost})
			lost = false
		}
	}
}
