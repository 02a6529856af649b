package test

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/busapi"
	"github.com/rubus-os/rubus/api/gpioapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/timeapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/testtool"
	"github.com/rubus-os/rubus/pkg/system"
)

const simBuses = `
[[software_bus]]
name = "i2c3"
sda = "GPIO23"
scl = "GPIO24"
[[software_bus]]
name = "spi1"
sclk = "GPIO21"
mosi = "GPIO20"
miso = "GPIO19"
cs = ["GPIO16"]
[clock]
driver = "rv3028"
bus = "i2c3"
`

func requireBusy(d device, line, owner string) {
	d.t.Helper()
	_, err := stream[none](d, "io.rubus.Gpio.Drive", gpioapi.DriveIn{Output: gpioapi.Output{Line: line}}).Try()
	require.ErrorContains(d.t, err, "Busy")
	require.ErrorContains(d.t, err, owner)
}

func checkSimulatedBuses(t *testing.T, d device, sys *system.System) {
	d.rubus("sensors", "set", "temperature=-7.5")
	require.Regexp(t, `i2c3-76/temperature .* -7\.(5|49\d*) °C`, d.rubus("sensors"))
	require.Contains(t, d.rubus("sensors", "scan", "i2c3"), "0x52  kept for sensord's clock rv3028")
	bosch, err := sys.Buses().Open(t.Context(), busapi.Device{Bus: "spi1.0"})
	require.NoError(t, err)
	defer bosch.Close()
	answer := make([]byte, 2)
	require.NoError(t, bosch.Tx([]byte{0xd0, 0}, answer))
	require.EqualValues(t, 0x60, answer[1])

	owners := map[string]string{"GPIO23": "sensord's bus i2c3", "GPIO2": "the kernel's driver i2c-bcm2835"}
	for line, owner := range owners {
		_, err = sys.GPIO().Drive(t.Context(), gpioapi.Output{Line: line})
		require.ErrorIs(t, err, gpioapi.Busy{Owner: owner})
	}
	eventually(t, "the real-time clock is read", func() bool {
		return strings.Contains(d.rubus("time"), "rv3028 at i2c3-52: agrees with the clock")
	})
	require.Contains(t, d.rubus("dump", "wiring"), "match nothing: 0")
}

// virtBuses is on the lines that virt's GPIO chip has left. QEMU pulls them all low.
const virtBuses = `
[i2c]
search = []
[[software_bus]]
name = "spi1"
sclk = "9030000.pl061:0"
mosi = "9030000.pl061:1"
miso = "9030000.pl061:4"
cs = ["9030000.pl061:2"]
[[software_bus]]
name = "i2c3"
sda = "9030000.pl061:6"
scl = "9030000.pl061:7"
`

// checkBusesOnVirt goes through the kernel's GPIO character device, and has QEMU record the pins.
func checkBusesOnVirt(t *testing.T, m *machine, d device) {
	requireBusy(d, "9030000.pl061:6", "sensord's bus i2c3")
	require.Contains(t, d.rubus("sensors", "scan", "i2c3"), "The bus is stuck: SCL is held low")
	require.Contains(t, d.rubus("sensors"), "No chip on i2c3 can be found: SCL is held low.")

	record := filepath.Join(m.dir, "pins")
	m.monitor(t, "logfile "+record)
	m.monitor(t, "log trace:pl061_set_output")
	chip := busapi.Device{Bus: "spi1.0"}
	held := stream[none](d, "io.rubus.Bus.Hold", busapi.HoldIn{Device: chip})
	held.Next()
	out := call[busapi.TransferOut](d, "io.rubus.Bus.Transfer", busapi.TransferIn{Device: chip, Write: "a53c01"})
	held.Close()
	require.Equal(t, "000000", out.Read)
	m.monitor(t, "log none")

	const clock, data, chipSelect = "0", "1", "2"
	levels, bits := map[string]string{data: "0"}, ""
	for _, edge := range regexp.MustCompile(`output (\d) to (\d)`).FindAllStringSubmatch(read(t, record), -1) {
		if levels[edge[1]] = edge[2]; edge[1] == clock && edge[2] == "1" && levels[chipSelect] == "0" {
			bits += levels[data]
		}
	}
	require.Equal(t, fmt.Sprintf("%024b", 0xa53c01), bits)
	require.Equal(t, "1", levels[chipSelect])
}

func TestTyposInBoardTOML(t *testing.T) {
	needsLong(t)
	t.Parallel()
	i := newInstance(t)
	i.wiring = "[gpio]\nvalve = \"27\"\n\n[[sensor]]\nhandle = \"i2c1-76/humidty\"\noffset = 2\n"
	s := startSession(t, testtool.Command(t, tool, "sim", "-c", i.save(t)))
	defer s.interrupt()
	d := device{s.client, t}
	d.await("it warns of both", func(s overview.Status) bool { return len(s.Warnings) == 2 })
	for _, hint := range []string{`(did you mean "GPIO27"?)`, `(did you mean "i2c1-76/humidity"?)`} {
		require.Regexp(t, "Warning: .*board.toml:.*"+regexp.QuoteMeta(hint), read(t, s.log))
		require.Contains(t, d.rubus("status"), hint)
	}
}

// The lab's own clock begins in 1970, and no time server answers.
func TestRealTimeClockInTheLab(t *testing.T) {
	needsLong(t)
	needsVM(t)
	l := newLab(t, func(i *instance) {
		i.wiring = "[clock]\ndriver = 'pcf8563'"
		i.initTOML = regexp.MustCompile(`(?s)name = "sensord".*?after = \[`).ReplaceAllString(i.initTOML, `${0}"bus", `)
		i.initTOML += fmt.Sprintf(`
			[[process]]
			name = "chips"
			command = "/user/hand"
			args = ["i2c", "/run/lab/unplugged", %q]
			uid = 0
			capabilities = ["all"]
			[[process]]
			name = "bus"
			command = "/bin/busybox"
			args = ["sh", "-c", "until [ -e /dev/i2c-1 ]; do /bin/busybox sleep 0.1; done"]
			uid = 0
			oneshot = true`, labTime.Format(time.RFC3339))
	})
	status := l.awaitBoot()
	require.False(t, slices.ContainsFunc(status.Warnings, func(w initapi.Warning) bool { return w.ID == "clock" }))
	require.NotContains(t, processOf(status, "online").WaitingFor, "clock")
	require.WithinRange(t, time.UnixMicro(l.time().NowMicros), labTime, labTime.Add(time.Hour))
	require.Contains(t, l.rubus("time"), "set from the real-time clock")

	l.rubus("time", "set", labTime.AddDate(1, 0, 0).Format(time.RFC3339))
	rtc := l.time().Rtc
	require.InDelta(t, 0, rtc.AheadMicros, 60e6, "it has been written")
	require.Equal(t, &timeapi.RealTimeClock{Name: "pcf8563 at i2c1-51", Valid: true, AheadMicros: rtc.AheadMicros}, rtc)
}
