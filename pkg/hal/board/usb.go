package board

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const usbBus = "sys/bus/usb/devices"

// USBDevice is a device on USB. Its texts are whatever it says.
type USBDevice struct {
	Port                          string
	Number                        int64
	VendorID, ProductID           string
	Manufacturer, Product, Serial string
	// Speed is in Mbit/s.
	Speed float64
	// Driver has the drivers of its interfaces, with commas between them.
	Driver string
	// NoDriver is set if it needs one, and no interface has one.
	NoDriver bool
}

// Aliases returns the names of its serial port, if it has one: by its kind, by its serial number, and by its place.
func (d USBDevice) Aliases() []string {
	names := []string{"usb-" + d.VendorID + ":" + d.ProductID}
	if d.Serial != "" {
		names = append(names, names[0]+"-"+d.Serial)
	}
	return append(names, "usb-"+d.Port)
}

// USB lists what is plugged in, and reports whether there is anything to plug it into.
func (b Board) USB() (devices []USBDevice, host bool) {
	for _, port := range b.entries(usbBus) {
		text := func(attribute string) string { return b.text(usbBus, port, attribute) }
		if strings.HasPrefix(port, "usb") {
			host = true
			continue
		}
		d := USBDevice{Port: port, Manufacturer: text("manufacturer"), Product: text("product"), Serial: text("serial")}
		d.Speed, _ = strconv.ParseFloat(text("speed"), 64) // it may be "unknown"
		d.Number, _ = b.number(usbBus, port, "devnum")
		// An interface has no ids, and nor has a device that is just leaving.
		if d.VendorID, d.ProductID = text("idVendor"), text("idProduct"); d.VendorID != "" && d.ProductID != "" && d.Number > 0 {
			d.Driver, d.NoDriver = b.usbDrivers(port)
			devices = append(devices, d)
		}
	}
	return devices, host
}

// usbDrivers returns the drivers of a device's interfaces, and reports whether it lacks one.
func (b Board) usbDrivers(port string) (names string, lacking bool) {
	// A billboard only describes a USB-C adapter, and has no driver anywhere.
	const billboard = "11"
	// The kernel holds this read up while it is matching drivers, so a device that has just come does not seem to
	// lack one.
	_ = b.text(usbBus, port, "bConfigurationValue")
	var drivers []string
	for _, entry := range b.entries(usbBus) {
		if !strings.HasPrefix(entry, port+":") {
			continue
		}
		if driver := b.link(usbBus, entry, "driver"); driver == "" {
			lacking = lacking || b.text(usbBus, entry, "bInterfaceClass") != billboard
		} else if !slices.Contains(drivers, driver) {
			drivers = append(drivers, driver)
		}
	}
	return strings.Join(drivers, ","), lacking && len(drivers) == 0
}

// lineage returns the directory that a link leads to, and those above it. There are none if the device has just gone.
func (b Board) lineage(link ...string) (dirs []Board) {
	dir, _ := filepath.EvalSymlinks(b.path(link...))
	for ; strings.Contains(dir, "/sys/devices/"); dir = filepath.Dir(dir) {
		dirs = append(dirs, Board(dir))
	}
	return dirs
}

// usbPort returns where the device that a link leads to is plugged in, or nothing if it is not on USB.
func (b Board) usbPort(link ...string) string {
	for _, at := range b.lineage(link...) {
		if at.text("idVendor") != "" {
			return filepath.Base(string(at))
		}
	}
	return ""
}
