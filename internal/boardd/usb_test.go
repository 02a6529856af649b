package boardd

import (
	"context"
	"os"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/internal/warning/warningtest"
	"github.com/rubus-os/rubus/pkg/hal/board"
	"github.com/rubus-os/rubus/pkg/hal/board/boardsim"
)

func (r *rig) plug(gadgets ...boardsim.Gadget) {
	for _, g := range gadgets {
		require.NoError(r, r.sim.Plug(g))
	}
	r.Rescan()
}

func adapter(port string, ttys ...string) boardsim.Gadget {
	device := board.USBDevice{Port: port, VendorID: "10c4", ProductID: "ea60", Serial: "0001", Driver: "cp210x"}
	return boardsim.Gadget{USBDevice: device, Ports: ttys}
}

// opens returns the node that a name opens, or else the reason for the refusal.
func (r *rig) opens(name string) string {
	out, err := r.OpenSerial(r.Context(), boarddapi.OpenSerialIn{Settings: boarddapi.Settings{Port: name, Baud: 9600}})
	if refused := (boarddapi.Refused{}); err != nil {
		require.ErrorAs(r, err, &refused)
		return refused.Reason
	}
	require.NoError(r, out.Files[0].Close())
	return out.Files[0].Name()[len(r.path("dev"))+1:]
}

func TestNameOfTwoAdaptersOpensNeither(t *testing.T) {
	r := newRig(t, false)
	r.plug(adapter("1-2.1", "ttyUSB1"))
	require.Equal(t, "ttyUSB1", r.opens("usb-10c4:ea60-0001"))
	r.plug(adapter("1-2.2", "ttyUSB0"))
	for _, name := range []string{"usb-10c4:ea60", "usb-10c4:ea60-0001"} {
		const want = "' is ambiguous: 2 serial ports have that name; " +
			"name one by its USB port: usb-1-2.2 (ttyUSB0) or usb-1-2.1 (ttyUSB1)"
		require.Equal(t, "'"+name+want, r.opens(name))
	}
	require.Equal(t, "ttyUSB1", r.opens("usb-1-2.1"))
	require.Equal(t, "ttyUSB0", r.opens("usb-1-2.2"))
}

func TestEachPortOfAnAdapterHasAName(t *testing.T) {
	r := newRig(t, false)
	r.plug(adapter("1-2", "ttyUSB9", "ttyUSB10"))
	for name, want := range map[string]string{
		"usb-10c4:ea60": "ttyUSB9", "usb-1-2": "ttyUSB9", "usb-1-2-if0": "ttyUSB9",
		"usb-1-2-if1": "ttyUSB10", "usb-10c4:ea60-0001-if1": "ttyUSB10",
	} {
		require.Equal(t, want, r.opens(name), name)
	}
	r.plug(adapter("1-3", "ttyUSB0", "ttyUSB1"))
	require.Contains(t, r.opens("usb-10c4:ea60-if1"), "usb-1-3-if1 (ttyUSB1) or usb-1-2-if1 (ttyUSB10)")
}

func TestKeyboardsOfOneNameAreToldApart(t *testing.T) {
	r := newRig(t, false)
	keyboard := func(port, keys, light string) boardsim.Gadget {
		device := board.USBDevice{Port: port, VendorID: "1209", ProductID: "0002", Product: "Scanner", Driver: "usbhid"}
		return boardsim.Gadget{USBDevice: device, Keys: keys, Light: light}
	}
	r.plug(keyboard("1-3", "event1", "input1::capslock"), keyboard("1-2", "event2", "input2::capslock"))
	require.Equal(t, []boarddapi.InputDevice{
		{ID: "event1", Name: "Scanner", USBPort: "1-3"}, {ID: "event2", Name: "Scanner", USBPort: "1-2"},
	}, r.hardware.Input)
	require.Contains(t, r.hardware.Lights, boarddapi.Light{Name: "input2::capslock", USBPort: "1-2"})
}

func TestDeviceWithoutADriverIsNamed(t *testing.T) {
	const lack = "the kernel has no driver for the USB device 067b:2303 (a PL2303 serial adapter) at port 1-2"
	onFakeTime(t, func(r *rig) {
		var status warningtest.Status
		nettest.Run(r, func(ctx context.Context) error { return r.WarnOfUSB(ctx, &status) })
		billboard := boardsim.Gadget{USBDevice: board.USBDevice{Port: "1-4", VendorID: "2109", ProductID: "0100"}}
		require.NoError(r, r.sim.Plug(billboard))
		require.NoError(r, os.WriteFile(r.path("sys/bus/usb/devices/1-4:1.0/bInterfaceClass"), []byte("11\n"), 0o644))
		r.plug(adapter("1-2.1", "ttyUSB0"))
		synctest.Wait()
		require.Empty(r, status.Summaries())
		require.Equal(r, "cp210x", r.hardware.USB[1].Driver)

		r.plug(boardsim.Gadget{USBDevice: board.USBDevice{Port: "1-2", VendorID: "067b", ProductID: "2303"}})
		synctest.Wait()
		require.True(r, r.hardware.USB[1].NoDriver)
		require.Equal(r, []string{"usb-driver: Something on USB cannot be used: " + lack + "."}, status.Summaries())
		for _, name := range []string{"usb-067b:2303", "usb-1-2", "/dev/ttyUSB1"} {
			require.Contains(r, r.opens(name), lack)
		}
		require.NotContains(r, r.opens("ttyS0"), "driver")

		require.NoError(r, os.Remove(r.path("sys/bus/usb/devices/1-2")))
		r.Rescan()
		synctest.Wait()
		require.Empty(r, status.Summaries())
	})
}
