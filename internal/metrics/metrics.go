// Package metrics serves the state of the device to Prometheus.
package metrics

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/rubus-os/rubus/api/batteryapi"
	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/managerapi"
	"github.com/rubus-os/rubus/api/netstatsapi"
	"github.com/rubus-os/rubus/api/notificationapi"
	"github.com/rubus-os/rubus/api/packageapi"
	"github.com/rubus-os/rubus/api/powerapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/api/systemserverapi"
	"github.com/rubus-os/rubus/api/timeapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

const (
	// scrapeTime is below Prometheus's own 10 s, so that a stuck service costs only its own figures.
	scrapeTime = 8 * time.Second
	// sensorTime is how long a scrape waits for the sensors, which it switches on.
	sensorTime = 1500 * time.Millisecond
	maxScrapes = 4
)

// sources has what each interface gives, in the order of the page.
var sources = []struct {
	iface   string
	collect func(context.Context, *ipc.Client, *page) error
}{
	{initapi.Name, ofInit}, {systemserverapi.Name, ofServices}, {powerapi.Name, ofPower}, {batteryapi.Name, ofBattery}, {timeapi.Name, ofTime},
	{connectivityapi.Name, ofNetworks}, {netstatsapi.Name, ofTraffic}, {wifiapi.Name, ofWifi}, {packageapi.Name, ofApps}, {notificationapi.Name, ofNotifications},
	{sensorapi.Name, ofSensors},
}

// Handler serves /metrics.
func Handler(sys *system.System) http.Handler {
	places := make(chan struct{}, maxScrapes)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		select {
		case places <- struct{}{}:
			defer func() { <-places }()
		default:
			http.Error(w, "at most 4 scrapes at once", http.StatusTooManyRequests)
			return
		}
		ctx, cancel := context.WithTimeout(r.Context(), scrapeTime)
		defer cancel()
		listing, stop := context.WithTimeout(ctx, time.Second)
		defer stop()
		registered, _ := managerapi.NewClient(sys.Service(managerapi.Name)).List(listing) // init answers without it
		p := &page{samples: map[string]*strings.Builder{}}
		for _, source := range sources {
			if source.iface == initapi.Name || slices.ContainsFunc(registered.Services, func(s managerapi.Service) bool { return s.Name == source.iface }) {
				p.add("source_up", "Whether an interface has given its figures.", truth(source.collect(ctx, sys.Service(source.iface), p) == nil), "interface", source.iface)
			}
		}
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		p.writeTo(w)
	})
}

func ofInit(ctx context.Context, c *ipc.Client, p *page) error {
	s, err := initapi.NewClient(c).GetStatus(ctx)
	if err != nil {
		return err
	}
	m := s.Machine
	p.add("info", "What the device is, and runs.", 1, "hostname", s.Hostname, "model", s.Model, "build", s.BuildTimestamp, "kernel", m.Kernel)
	p.add("uptime_seconds", "The time since the boot.", seconds(s.UptimeMicros))
	p.add("boot_phase", "The boot phase; 1000 is complete.", float64(s.BootPhase))
	p.add("safe_mode", "Whether the device is in safe mode.", truth(s.SafeMode))
	p.add("warnings", "How many warnings there are.", float64(len(s.Warnings)))
	var ids []string
	for _, w := range s.Warnings {
		if !slices.Contains(ids, w.ID) {
			ids = append(ids, w.ID)
			p.add("warning", "A warning that stands.", 1, "id", w.ID)
		}
	}
	if s.Update != nil {
		p.add("update_state", "The state of the latest update.", 1, "state", string(s.Update.State))
	}
	p.add("cpu_busy_seconds_total", "How long the processors have worked, together.", seconds(m.CPUBusyMicros))
	p.add("cpu_seconds_total", "How long they have worked or been idle.", seconds(m.CPUTotalMicros))
	p.add("memory_size_bytes", "All the memory.", float64(m.MemoryTotal))
	p.add("memory_available_bytes", "The memory that programs could get.", float64(m.MemoryAvailable))
	p.add("perm_size_bytes", "The size of /perm.", float64(m.PermTotal))
	p.add("perm_available_bytes", "The room on /perm.", float64(m.PermAvailable))
	for _, process := range s.Processes {
		p.add("process_up", "Whether a process runs.", truth(process.State == initapi.StateRunning), "process", process.Name)
		p.add("process_restarts_total", "How often a process has been started again.", float64(process.Restarts), "process", process.Name)
		p.add("process_memory_bytes", "A process's memory, without the page cache.", float64(process.Memory), "process", process.Name)
	}
	return nil
}

func ofServices(ctx context.Context, c *ipc.Client, p *page) error {
	out, err := systemserverapi.NewClient(c).GetStatus(ctx)
	for _, s := range out.Services {
		if s.State != systemserverapi.StateAbsent {
			p.add("service_up", "Whether a system service runs.", truth(s.State == systemserverapi.StateRunning), "service", s.Name)
			p.add("service_failures_total", "How often a system service has failed.", float64(s.Failures), "service", s.Name)
		}
	}
	return err
}

func ofPower(ctx context.Context, c *ipc.Client, p *page) error {
	out, err := powerapi.NewClient(c).GetStatus(ctx)
	if err == nil {
		p.add("under_voltage_dips_total", "How often the supply has dipped.", float64(out.Status.Dips))
	}
	if out.Status.Temperature != 0 {
		p.add("cpu_temperature_celsius", "The processor's temperature.", float64(out.Status.Temperature))
	}
	return err
}

func ofBattery(ctx context.Context, c *ipc.Client, p *page) error {
	out, err := batteryapi.NewClient(c).GetStatus(ctx)
	if out.Status.Present && out.Status.Percent >= 0 {
		p.add("battery_charge_ratio", "How full the battery is.", float64(out.Status.Percent)/100)
	}
	return err
}

func ofTime(ctx context.Context, c *ipc.Client, p *page) error {
	out, err := timeapi.NewClient(c).GetStatus(ctx)
	if err == nil {
		p.add("clock_synchronised", "Whether a time server has set the clock.", truth(out.Status.Synchronised))
	}
	return err
}

func ofNetworks(ctx context.Context, c *ipc.Client, p *page) error {
	out, err := connectivityapi.NewClient(c).GetStatus(ctx)
	for _, n := range out.Status.Networks {
		p.add("network_validated", "Whether a network has passed its check.", truth(n.Validation == connectivityapi.ValidationValidated), "interface", n.Interface)
	}
	return err
}

func ofTraffic(ctx context.Context, c *ipc.Client, p *page) error {
	out, err := netstatsapi.NewClient(c).Get(ctx)
	for _, i := range out.Interfaces {
		p.add("network_received_bytes_total", "What an interface has received, over all boots.", float64(i.Total.Received), "interface", i.Name)
		p.add("network_sent_bytes_total", "What an interface has sent, over all boots.", float64(i.Total.Sent), "interface", i.Name)
	}
	return err
}

func ofWifi(ctx context.Context, c *ipc.Client, p *page) error {
	out, err := wifiapi.NewClient(c).GetStatus(ctx)
	if s := out.Status; s.Link != nil && s.Signal != nil {
		p.add("wifi_signal_dbm", "The strength of the access point's signal.", float64(s.Signal.Strength), "ssid", s.Link.SSID)
	}
	return err
}

func ofApps(ctx context.Context, c *ipc.Client, p *page) error {
	out, err := packageapi.NewClient(c).List(ctx)
	for _, a := range out.Apps {
		p.add("app_info", "An app, and its version.", 1, "app", a.Name, "version", a.Version)
		p.add("app_rolled_back", "Whether an app's latest upgrade has been taken back.", truth(a.RolledBack != ""), "app", a.Name)
	}
	return err
}

func ofNotifications(ctx context.Context, c *ipc.Client, p *page) error {
	out, err := notificationapi.NewClient(c).List(ctx)
	for _, n := range out.Notifications {
		p.add("notification", "A notification that stands.", 1, "owner", n.Owner, "key", n.Key, "level", string(n.Level))
	}
	return err
}

func ofSensors(ctx context.Context, c *ipc.Client, p *page) (err error) {
	var last sensorapi.SurveyOut
	awaited := func(s sensorapi.Sensor) bool { return s.Unavailable == "" && last.Events[s.Handle].Values == nil }
	giveUp := time.Now().Add(sensorTime)
	for last, err = range sensorapi.NewClient(c).Survey(ctx, sensorapi.SurveyIn{PeriodMicros: 100_000}) {
		if !slices.ContainsFunc(last.Sensors, awaited) || time.Now().After(giveUp) {
			break
		}
	}
	for _, s := range last.Sensors {
		values := last.Events[s.Handle].Values
		p.add("sensor_up", "Whether a sensor has given a reading.", truth(values != nil), "handle", s.Handle)
		for i, value := range values {
			labels := []string{"handle", s.Handle, "name", s.Name, "type", string(s.Type), "unit", s.Unit}
			if len(values) > 1 {
				labels = append(labels, "axis", string(rune('x'+i)))
			}
			p.add("sensor_value", "A sensor's reading, in its unit.", value, labels...)
		}
	}
	return err
}
