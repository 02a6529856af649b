package test

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// TestFramework shares one machine between its steps. Virt has no sensor of its
// own, so it gets an NVMe disk, whose temperature is a hwmon chip.
func TestFramework(t *testing.T) {
	needsVM(t)
	m := newMachine(t, probeImage(t), "-drive", "if=none,id=nvme,driver=null-co,read-zeroes=on", "-device", "nvme,drive=nvme,serial=1", "-device", "qemu-xhci").own(t)
	m.powerOn(t).awaitBoot()
	step := func(name string, test func(*testing.T, device)) {
		if !t.Run(name, func(t *testing.T) { test(t, m.on(t)) }) {
			t.FailNow()
		}
	}

	step("hardware that appears later is picked up", func(t *testing.T, d device) {
		require.Equal(t, "reading 49.85", d.awaitLine("listener", "reading", 0).Text) // QEMU's disk is at 323 K
		d.as(root, "write", "/sys/class/nvme/nvme0/device/remove", "1")
		eventually(t, "the sensor is gone", func() bool { return strings.Contains(d.rubus("dump", "sensor"), "it is not connected") })
		d.rubus("restart", "systemserver")
		d.awaitBoot()
		require.Contains(t, d.rubus("dump", "sensor"), "lacks the feature")

		last := d.awaitLine("listener", "reading", 0)
		d.as(root, "write", "/sys/bus/pci/rescan", "1")
		require.Equal(t, last.Run, d.awaitLine("listener", "reading", last.Index).Run)
		require.Equal(t, "hwmon/nvme@nvme0/temp1", call[sensorapi.ListOut](d, "io.rubus.Sensor.List", none{}).Sensors[0].Handle)
	})
	step("conditions", func(t *testing.T, d device) {
		d.awaitState("online", initapi.StateDone)
		d.as(root, "setclock", "1000")
		d.rubus("start", "online")
		require.Equal(t, []string{"clock"}, d.awaitState("online", initapi.StateWaiting).WaitingFor)
		d.as(root, "setclock", "1800000000")
		d.awaitState("online", initapi.StateDone)
		eventually(t, "the real-time clock has followed", func() bool { return d.as(root, "cat", "/sys/class/rtc/rtc0/date") == "2027-01-15\n" })
	})
	step("the Pi's Wi-Fi driver is loaded", func(t *testing.T, d device) {
		require.Regexp(t, `(?s)^brcmfmac_cyw .*\nbrcmfmac_wcc .*\nbrcmfmac .*\nbrcmutil `, d.as(root, "cat", "/proc/modules"))
		require.Equal(t, "not a blob", d.as(root, "cat", "/lib/firmware/brcm/brcmfmac43455-sdio.raspberrypi,4-model-b.bin"))
		out, status := rubus(t, "wifi", "scan", "--device", d.URL)
		require.Equal(t, "rubus: the board has no Wi-Fi radio\n", out)
		require.Equal(t, 1, status)

		// A reload sets the parameters anew: Rubus's own, and those of the kernel's command line.
		const parameters = "/sys/module/brcmfmac/parameters/"
		d.as(root, "write", parameters+"debug", "0")
		d.as(root, "write", "/run/rubus/wifid/reload", "")
		d.rubus("restart", "wifid")
		d.awaitLine("wifid", "reloading the radio's driver", 0)
		d.awaitState("wifid", initapi.StateRunning)
		require.Equal(t, "2\n1\n", d.as(root, "cat", parameters+"debug")+d.as(root, "cat", parameters+"roamoff"))
		require.Contains(t, d.as(root, "cat", "/proc/modules"), "brcmfmac_cyw ")
	})
	step("a USB network adapter is plugged in and pulled", func(t *testing.T, d device) {
		m.monitor(t, "netdev_add user,id=usbnet,restrict=on,ipv6=off,net=10.0.3.0/24")
		m.monitor(t, "device_add usb-net,id=adapter,netdev=usbnet")
		eventually(t, "it has its lease", func() bool { return strings.Contains(d.rubus("network"), "10.0.3.15/24") })
		m.monitor(t, "device_del adapter")
		eventually(t, "it is gone", func() bool { return !strings.Contains(d.rubus("network"), "10.0.3.15/24") })
	})
	step("the board", func(t *testing.T, d device) { checkBoardOnVirt(t, m, d) })
	step("each process has its own uid and least capabilities", checkConfinement)
	step("permissions", func(t *testing.T, d device) {
		checkGuestIsRefused(d, "/")
		for _, words := range [][]string{
			{"cat", "/etc/gokr-pw.txt"}, {"cat", "/perm/home/systemserver/x"}, {"cat", "/perm/home/wifid/x"}, {"cat", "/dev/vda"}, {"write", "/run/rubus/policy.json", ""},
			{"write", "/run/x", ""}, {"write", "/run/rubus/sensord/x", ""}, {"dial", "/run/rubus/statusd/http", ""}, {"dial", "/run/gokrazy-http.sock", ""},
		} {
			_, err := d.tryAs(guest, words...)
			require.ErrorContains(t, err, "permission denied", words)
		}
		_, err := d.tryAs(guest, "cat", "/dev/nvme0")
		require.ErrorContains(t, err, "read /dev/nvme0: invalid argument", "it may open this node, which came after it started")
	})
	step("managers", func(_ *testing.T, d device) { checkManagers(d) })
	step("a lazy service with a channel", func(_ *testing.T, d device) { checkLazyService(d) })
	step("each process is killed", func(_ *testing.T, d device) {
		checkListenerSurvives(d, func(pid int64) { _, _ = d.tryAs(root, "kill", fmt.Sprint(pid), "9") }) // the answer may die with it
	})
	step("the page", checkPageOnVirt)
	step("monitoring", checkMonitoring)
	step("the device is found by mDNS", func(t *testing.T, d device) {
		require.Regexp(t, `rubus\.local +http://10\.0\.2\.15:80\n`, d.as(root, "exec", "", "/user/rubus", "devices", "--wait", "6s"))
	})
	step("a change that cuts the device off is undone", checkCutOff)
	step("no signal brings init down", func(t *testing.T, d device) {
		before, words := d.awaitBoot(), []string{"kill", "1"}
		for sig := 1; sig <= 64; sig++ {
			if sig != 2 && sig != 10 && sig != 12 && sig != 15 { // these ask for a shutdown
				words = append(words, strconv.Itoa(sig))
			}
		}
		d.as(root, words...)
		d.rubus("restart", "thermometer")
		require.Equal(t, before.BootID, d.awaitBoot().BootID)
	})
	step("an app that allocates without end harms only itself", func(_ *testing.T, d device) {
		d.as(guest, "hog")
		d.awaitReport("crash", "guest", "killed for want of memory")
		d.awaitBoot()
	})
	step("apps are confined", checkAppsAreConfined)
	step("abusive clients", checkAbuse)
	step("plain programs, a long panic and a reboot", checkAcrossAReboot)
	step("the power button", func(t *testing.T, _ device) { checkPowerButton(t, m) })
}

// field returns a line's value from a file such as /proc/PID/status.
func field(text, name string) string {
	return strings.TrimSpace(regexp.MustCompile(`(?m)^` + name + `:(.*)$`).FindStringSubmatch(text)[1])
}

func checkConfinement(t *testing.T, d device) {
	uids := map[string]bool{}
	for _, p := range d.awaitBoot().Processes {
		if p.Pid == 0 || p.Name == "agent" || p.Name == "randomd" {
			continue
		}
		status := d.as(root, "cat", fmt.Sprintf("/proc/%d/status", p.Pid))
		uid := strings.Fields(field(status, "Uid"))[0]
		require.False(t, uid == "0" || uids[uid], "%s has the uid %s", p.Name, uid)
		uids[uid] = true
		held, bound := fmt.Sprintf("%016x", capabilities[p.Name]), fmt.Sprintf("%016x", capabilities[p.Name]|givenUp[p.Name])
		require.Equal(t, []string{held, held, bound, "1"}, []string{field(status, "CapEff"), field(status, "CapPrm"), field(status, "CapBnd"), field(status, "NoNewPrivs")}, p.Name)
		require.Equal(t, "0::/"+map[string]string{"thermometer": "@apps/"}[p.Name]+p.Name+"\n", d.as(root, "cat", fmt.Sprintf("/proc/%d/cgroup", p.Pid)))
	}
	require.Equal(t, "44", field(d.as(guest, "cat", "/proc/self/status"), "Groups"))
	require.Equal(t, "5", strings.Fields(d.as(guest, "cat", "/proc/self/stat"))[18], "its nice value")
	for thread := range strings.FieldsSeq(d.as(root, "ls", "/proc/1/task/*/status")) {
		require.Equal(t, "0", field(d.as(root, "cat", thread), "NoNewPrivs"), "init has kept no confined thread")
	}
}

// capabilities holds the masks of the processes that have any.
var capabilities = map[string]uint64{"logd": 1 << 34, "vold": 1<<2 | 1<<21 | 1<<24, "netd": 1<<10 | 1<<12 | 1<<13 | 1<<25, "wifid": 1<<12 | 1<<13, "installd": 1<<0 | 1<<1 | 1<<3 | 1<<12 | 1<<23}

// givenUp holds those that a process has had only for its start.
var givenUp = map[string]uint64{"wifid": 1<<2 | 1<<16}

func checkAbuse(t *testing.T, d device) {
	before := d.awaitBoot()
	for _, victim := range []string{"init", "servicemanager", "systemserver"} {
		socket, pid := "/run/rubus/"+victim+"/varlink", max(processOf(before, victim).Pid, 1)
		peakKiB := func() int {
			n, err := strconv.Atoi(strings.Fields(field(d.as(root, "cat", fmt.Sprintf("/proc/%d/status", pid)), "VmHWM"))[0])
			require.NoError(t, err)
			return n
		}
		peak, ways := peakKiB(), []string{"garbage", "endless"}
		if victim == "init" { // being dropped for never reading takes 30 s, and it is the same code in all
			ways = append(ways, "deaf")
		}
		for _, way := range ways {
			sent, cause, _ := strings.Cut(d.as(guest, "abuse", socket, way), " ")
			require.Regexp(t, "broken pipe|connection reset", cause, way)
			n, _ := strconv.Atoi(sent)
			require.Less(t, n, 2<<20, way)
		}
		served, _ := strconv.Atoi(d.as(guest, "abuse", socket, "connections"))
		require.InDelta(t, ipc.MaxConnections-2, served, 2, "its own managers hold a few")
		// While it holds them, others are served.
		require.Contains(t, d.as(root, "dial", socket, `{"method":"org.varlink.service.GetInfo"}`), victim)
		d.awaitLine("listener", "reading", d.awaitLine("listener", "reading", 0).Index)
		d.as(guest, "abuse", socket, "nothing")
		require.Less(t, peakKiB()-peak, 16<<10, "the growth of %s, in KiB", victim)
	}
	for _, p := range d.awaitBoot().Processes {
		require.Equal(t, processOf(before, p.Name).Restarts, p.Restarts, p.Name)
	}
}

func checkAcrossAReboot(t *testing.T, d device) {
	require.Equal(t, "/perm/random.seed", d.as(root, "ls", "/perm/random.seed"), "gokrazy's randomd has run")
	require.Equal(t, "extra", d.as(guest, "cat", "/etc/legacy.conf"))
	d.awaitState("legacy", initapi.StateStopped)
	d.rubus("start", "legacy")
	require.Equal(t, "[-flag a b] 0 /perm/home/legacy /perm/home/legacy hello 1", d.awaitLine("legacy", "-flag", 0).Text)
	d.awaitLine("legacy", "the child is up", 0)

	before := d.awaitBoot()
	run := processOf(before, "guest").Restarts + 1
	d.as(guest, "panic")
	d.await("guest has panicked", func(s overview.Status) bool { return processOf(s, "guest").Restarts == run })
	d.rubus("reboot")
	d.awaitNextBoot(before)

	require.Equal(t, "all of it", d.as(root, "cat", "/perm/home/legacy/flushed"), "the forked child got TERM and its five seconds")
	_, log, _ := strings.Cut(d.rubus("logs", "--boot", "-1", "--level", "error", "guest"), fmt.Sprintf("guest#%d ", run))
	require.Regexp(t, "^error: panic: the first line", log, "the first error of that run")
	require.Greater(t, strings.Count(log, "\n"), 500)
	require.Greater(t, strings.Count(d.awaitReport("crash", "guest", "panic: the first line").Text, "\n"), 500)
	d.awaitReport("reboot", "init", "asked for over HTTP")
	require.Contains(t, d.rubus("logs", "kernel"), "Booting Linux")
}
