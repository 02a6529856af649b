package cdev

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheDeviceTreeNamesTheOwnerOfAPin(t *testing.T) {
	sys := t.TempDir()
	const groups, devices = "bus/gpio/devices/gpiochip0/of_node/", "bus/platform/devices/"
	cell := func(value byte) string { return string([]byte{0, 0, 0, value}) }
	for name, content := range map[string]string{
		groups + "compatible": "a chip\x00",
		// As a Pi 3 and 4 have them.
		groups + "i2c1/phandle": cell(1), groups + "i2c1/brcm,pins": cell(2) + cell(3),
		groups + "i2c1/brcm,function": cell(4),
		groups + "mixed/phandle":      cell(2), groups + "mixed/brcm,pins": cell(8) + cell(10),
		groups + "mixed/brcm,function": cell(1) + cell(4),
		// As a Pi 5 has them.
		groups + "uart/phandle": cell(3), groups + "uart/pins": "gpio14\x00gpio15\x00", groups + "uart/function": "uart0\x00",
		groups + "pull/phandle": cell(4), groups + "pull/pins": "gpio7\x00", groups + "pull/function": "gpio\x00",
		groups + "i2c3/phandle": cell(5), groups + "i2c3/pins": "gpio6\x00", groups + "i2c3/function": "i2c3\x00",

		devices + "a.i2c/of_node/pinctrl-0":           cell(1),
		devices + "b.spi/of_node/pinctrl-0":           cell(2) + cell(4) + cell(99),
		devices + "c.i2c/of_node/pinctrl-0":           cell(5),
		"bus/amba/devices/d.serial/of_node/pinctrl-0": cell(3),
	} {
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(sys, name)), 0o755))
		require.NoError(t, os.WriteFile(filepath.Join(sys, name), []byte(content), 0o644))
	}
	for device, driver := range map[string]string{
		devices + "a.i2c": "i2c-bcm2835", devices + "b.spi": "spi-bcm2835", "bus/amba/devices/d.serial": "uart-pl011",
	} {
		require.NoError(t, os.Symlink("../../drivers/"+driver, filepath.Join(sys, device, "driver")))
	}
	pins := readMuxed(sys, "gpiochip0")
	for offset, want := range map[int]string{
		2: "the kernel's driver i2c-bcm2835", 3: "the kernel's driver i2c-bcm2835", 10: "the kernel's driver spi-bcm2835",
		15: "the kernel's driver uart-pl011", 6: "", 7: "", 8: "", 17: "",
	} {
		require.Equal(t, want, pins.owner(offset), offset)
	}
	require.NoError(t, os.Remove(filepath.Join(sys, devices, "a.i2c/driver")))
	require.Empty(t, pins.owner(2), "its driver has let go")
	require.Empty(t, readMuxed(sys, "gpiochip1").owner(2))
}
