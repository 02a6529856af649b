package board

import (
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
			devices = append(devices, d)
		}
	}
	return devices, host
}
