package system

import (
	"context"
	"encoding/hex"
	"fmt"
	"iter"
	"os"
	"strings"

	"periph.io/x/conn/v3"

	"github.com/rubus-os/rubus/api/busapi"
	"github.com/rubus-os/rubus/api/serialapi"
	"github.com/rubus-os/rubus/api/usbapi"
)

// The features of a board's ports.
const (
	// FeatureBus is that of an image that can reach I²C and SPI, whether or not a bus is switched on.
	FeatureBus    = "bus"
	FeatureSerial = "serial"
	FeatureUSB    = "usb"
)

// Broadcasts about USB. Their extras are a [usbapi.Device], and receiving them needs the permission "usb".
const (
	ActionUSBAttached = "io.rubus.UsbAttached"
	ActionUSBDetached = "io.rubus.UsbDetached"
)

// BusManager gives out devices on I²C and SPI. It needs the permission "bus".
type BusManager struct{ service busapi.Client }

// Buses returns the bus manager.
func (s *System) Buses() BusManager { return BusManager{busapi.NewClient(s.Service(busapi.Name))} }

// List returns the names of the buses.
func (m BusManager) List(ctx context.Context) ([]string, error) {
	out, err := m.service.List(ctx)
	return out.Buses, err
}

// BusDevice is a device that this program holds. It is a [conn.Conn], so a driver written for periph can use it.
type BusDevice struct {
	*Held
	service busapi.Client
	device  busapi.Device
}

// Open takes a place on a bus. It sends nothing.
func (m BusManager) Open(ctx context.Context, device busapi.Device) (*BusDevice, error) {
	held, err := hold(ctx, func(ctx context.Context) iter.Seq2[busapi.HoldOut, error] {
		return m.service.Hold(ctx, busapi.HoldIn{Device: device})
	}, nil)
	if err != nil {
		return nil, err
	}
	return &BusDevice{held, m.service, device}, nil
}

// Tx makes one transfer: on I²C a write and then a read, on SPI both at once.
func (d *BusDevice) Tx(write, read []byte) error {
	if d.Duplex() == conn.Full && len(read) > len(write) {
		write = append(write[:len(write):len(write)], make([]byte, len(read)-len(write))...)
	}
	out, err := d.service.Transfer(context.Background(), busapi.TransferIn{Device: d.device, Write: hex.EncodeToString(write), Read: int64(len(read))})
	if err != nil {
		return err
	}
	data, err := hex.DecodeString(out.Read)
	copy(read, data)
	return err
}

// Duplex is full on SPI.
func (d *BusDevice) Duplex() conn.Duplex {
	if strings.HasPrefix(d.device.Bus, "spi") {
		return conn.Full
	}
	return conn.Half
}

func (d *BusDevice) String() string { return fmt.Sprintf("%s(0x%02x)", d.device.Bus, d.device.Address) }

// SerialManager opens serial ports. It needs the permission "serial".
type SerialManager struct {
	system  *System
	service serialapi.Client
}

// Serial returns the serial manager.
func (s *System) Serial() SerialManager {
	return SerialManager{s, serialapi.NewClient(s.Service(serialapi.Name))}
}

// List returns the ports, which may be none.
func (m SerialManager) List(ctx context.Context) ([]serialapi.Port, error) {
	return listed(ctx, m.system, FeatureSerial, m.service.List, func(out serialapi.ListOut) []serialapi.Port { return out.Ports })
}

// Open returns a port in raw mode, which is this program's until the file is closed. It takes deadlines.
func (m SerialManager) Open(ctx context.Context, settings serialapi.Settings) (*os.File, error) {
	if err := m.system.require(ctx, FeatureSerial); err != nil {
		return nil, err
	}
	out, err := m.service.Open(ctx, serialapi.OpenIn{Settings: settings})
	if err != nil {
		return nil, err
	}
	return out.Files[0], nil
}

// USBManager tells of the devices on USB. It needs the permission "usb".
type USBManager struct {
	system  *System
	service usbapi.Client
}

// USB returns the USB manager.
func (s *System) USB() USBManager { return USBManager{s, usbapi.NewClient(s.Service(usbapi.Name))} }

// List returns what is plugged in.
func (m USBManager) List(ctx context.Context) ([]usbapi.Device, error) {
	return listed(ctx, m.system, FeatureUSB, m.service.List, func(out usbapi.ListOut) []usbapi.Device { return out.Devices })
}

// Watch yields what is plugged in, at once and after every change.
func (m USBManager) Watch(ctx context.Context) iter.Seq2[[]usbapi.Device, error] {
	return follow(ctx,
		func() iter.Seq2[usbapi.WatchOut, error] { return m.service.Watch(ctx) },
		func(out usbapi.WatchOut) []usbapi.Device { return out.Devices })
}
