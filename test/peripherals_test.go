package test

import (
	"context"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/locationapi"
	"github.com/rubus-os/rubus/api/serialapi"
	"github.com/rubus-os/rubus/api/usbapi"
	"github.com/rubus-os/rubus/internal/ipctest"
	"github.com/rubus-os/rubus/internal/nmea"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/testtool"
	"github.com/rubus-os/rubus/pkg/system"
)

// awaitBoardWarning waits for a warning with a text, or without a text until there is none of that id.
func (d device) awaitBoardWarning(id, text string) {
	d.t.Helper()
	fits := func(w initapi.Warning) bool { return w.ID == id && strings.Contains(w.Summary, text) }
	d.await("the warning "+id+" is '"+text+"'", func(s overview.Status) bool {
		return booted(s) && slices.ContainsFunc(s.Warnings, fits) == (text != "")
	})
}

// checkAdaptersOnVirt needs one serial adapter to be plugged in, and nobody to listen to the location.
func checkAdaptersOnVirt(t *testing.T, m *machine, d device) {
	m.monitor(t, "chardev-add null,id=nowhere")
	m.monitor(t, "device_add usb-serial,id=twin,chardev=nowhere,always-plugged=on")
	m.monitor(t, "device_add usb-ccid,id=reader") // Linux has no driver for a card reader
	d.awaitBoardWarning("usb-driver", "no driver for the USB device 08e6:4433")
	var ports []serialapi.Port
	eventually(t, "there are two adapters", func() bool {
		ports = call[serialapi.ListOut](d, "io.rubus.Serial.List", none{}).Ports
		return len(ports) == 3
	})
	for _, plugged := range call[usbapi.ListOut](d, "io.rubus.Usb.List", none{}).Devices {
		require.Equal(t, plugged.VendorID == "08e6", plugged.NoDriver, plugged)
		if plugged.VendorID == "0403" {
			require.Equal(t, "ftdi_sio", plugged.Driver)
			require.Contains(t, slices.Concat(ports[1].Aliases, ports[2].Aliases), "usb-"+plugged.Port)
		}
	}
	positions := stream[locationapi.ListenOut](d, "io.rubus.Location.Listen", locationapi.ListenIn{Distance: 1e6})
	eventually(t, "the name is refused", func() bool {
		return strings.Contains(call[locationapi.GetLastOut](d, "io.rubus.Location.GetLast", none{}).Problem, "is ambiguous")
	})
	positions.Close()
	m.monitor(t, "device_del twin")
	m.monitor(t, "device_del reader")
	d.awaitBoardWarning("usb-driver", "")
}

func checkRecordedReceiver(t *testing.T, sys *system.System, dir string) {
	var recording string
	for _, clock := range []string{"081500", "081501"} {
		recording += nmea.Sentence("GNRMC,"+clock+",A,4100.0000,N,00200.0000,E,10.0,45.0,030327,,,A") +
			nmea.Sentence("GLGGA,"+clock+",4100.0000,N,00200.0000,E,1,03,2.5,240.0,M,,,,") +
			nmea.Sentence("GPGGA,"+clock+",4100.0000,N,00200.0000,E,1,09,0.9,231.5,M,,,,")
	}
	write(t, filepath.Join(dir, "receiver.nmea"), recording)
	positions := ipctest.Open(t, func(ctx context.Context) iter.Seq2[locationapi.Position, error] {
		return sys.Location().Listen(ctx, 0, 0)
	})
	defer positions.Close()
	for seen := 0; seen < 3; { // so it has begun again
		if p := positions.Next(); p.Latitude == 41 {
			require.InDeltaSlice(t, []float64{231.5, 9, 5.144}, []float64{p.Altitude, float64(p.Satellites), p.Speed}, 0.001)
			seen++
		}
	}
	require.NoError(t, os.Remove(filepath.Join(dir, "receiver.nmea")))
}

func TestEmptyBatteryPowersOff(t *testing.T) {
	needsLong(t)
	t.Parallel()
	i := newInstance(t)
	i.wiring = "[battery]\npower_off_percent = 20\n"
	dir := filepath.Join(i.dir, "sim")
	start := func() *session {
		return startSession(t, testtool.Command(t, tool, "sim", "-c", i.save(t), "--dir", dir))
	}
	first := start()
	defer first.interrupt()
	d := device{first.client, t}
	d.awaitBoot()
	eventually(t, "the battery is read", func() bool { return strings.Contains(d.rubus("dump", "battery"), "80 %") })
	capacity := filepath.Join(dir, "run/rubus/boardd/board/sys/class/power_supply/simulated/capacity")
	write(t, capacity, "25")
	d.awaitBoardWarning("battery-low", "The device powers off at 20 %")
	write(t, filepath.Join(filepath.Dir(capacity), "voltage_now"), "3500000")
	write(t, capacity, "19")
	eventually(t, "it is off", func() bool { return len(processesIn(dir)) == 0 })
	<-first.ended
	requireStopOrder(t, read(t, first.log))

	second := start()
	defer second.interrupt()
	require.Contains(t, device{second.client, t}.awaitBoot().LastReboot, "the battery has run down to 19 %")
}
