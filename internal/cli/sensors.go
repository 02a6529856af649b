package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/rubus-os/rubus/api/busapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/api/worldapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/pkg/hal/bus"
)

func (t *tool) sensorsCommand() *cobra.Command {
	command := t.withJSON(&cobra.Command{
		Use: "sensors", Short: "List the sensors, with a reading of each", Args: cobra.NoArgs,
		Example: "  rubus sensors\n  rubus sensors watch i2c1-76/temperature\n  rubus sensors scan", RunE: t.onDevice(t.showSensors),
	})
	var period time.Duration
	watch := t.withJSON(&cobra.Command{
		Use: "watch [SENSOR...]", Short: "Print readings until Ctrl-C; a sensor is a handle, a name or a type",
		Example: "  rubus sensors watch\n  rubus sensors watch accelerometer --every 20ms --json",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			return t.watchSensors(ctx, device, args, period)
		}),
	})
	watch.Flags().DurationVar(&period, "every", time.Second, "the `time` between readings")
	command.AddCommand(watch, t.withJSON(&cobra.Command{
		Use: "scan [BUS]", Short: "Explain what answers on an I²C bus", Args: cobra.MaximumNArgs(1), Example: "  rubus sensors scan\n  rubus sensors scan i2c0", RunE: t.onDevice(t.scanBus),
	}), &cobra.Command{
		Use: "set [QUANTITY=VALUE...]", Short: `Set what the simulated chips of "rubus sim" or "rubus vm" measure`,
		Example: "  rubus sensors set temperature=-5 light=20\n  rubus sensors set", RunE: t.onDevice(t.setWorld),
	})
	return command
}

func (t *tool) showSensors(ctx context.Context, device *remote.Device, _ []string) error {
	rows, err := device.ReadSensors(ctx)
	if err != nil {
		return err
	} else if t.json {
		return printJSON(t.out, rows, true)
	}
	table := [][]string{{"HANDLE", "NAME", "TYPE", "READING"}}
	onI2C := false
	for _, r := range rows {
		onI2C = onI2C || strings.HasPrefix(r.Handle, "i2c")
		table = append(table, []string{r.Handle, r.Name, string(r.Type), cmp.Or(r.Unavailable, remote.FormatValues(r.Values, r.Unit))})
	}
	if len(rows) == 0 {
		fmt.Fprintln(t.out, "The device has no sensor.")
	} else {
		overview.Table(t.out, table...)
	}
	buses, err := remote.Call[busapi.ListOut](ctx, device, busapi.Name+".List", none{})
	if err == nil && !slices.Contains(buses.Buses, remote.HeaderBus) {
		fmt.Fprintf(t.out, "\nNo chip on I²C can be found: %s.\n", whyNoHeaderBus(ctx, device))
	} else if err == nil && !onI2C {
		fmt.Fprintln(t.out, "\nNo chip that Rubus reads is on I²C. \"rubus sensors scan\" names those that answer.")
	}
	described, _ := remote.Call[busapi.DescribeOut](ctx, device, busapi.Name+".Describe", none{}) // an older build cannot
	for _, state := range described.Buses {
		why := cmp.Or(state.Problem, state.Fault)
		if why != "" && strings.HasPrefix(state.Name, "i2c") && slices.Contains(buses.Buses, state.Name) {
			fmt.Fprintf(t.out, "\nNo chip on %s can be found: %s.\n", plaintext.Line(state.Name), plaintext.Line(why))
		}
	}
	return ctx.Err()
}

// whyNoHeaderBus returns the device's own advice, which fits its board. It comes with the refusal of a scan.
func whyNoHeaderBus(ctx context.Context, device *remote.Device) string {
	_, err := remote.Call[busapi.ScanOut](ctx, device, busapi.Name+".Scan", busapi.ScanIn{Bus: remote.HeaderBus})
	var refused busapi.Refused
	call, failed := errors.AsType[*overview.CallError](err)
	if failed && call.Name == refused.ErrorName() && json.Unmarshal(call.Parameters, &refused) == nil {
		return plaintext.Line(refused.Reason)
	}
	return bus.Missing(remote.HeaderBus).Error()
}

func (t *tool) watchSensors(ctx context.Context, device *remote.Device, wanted []string, period time.Duration) error {
	sensors, err := device.Sensors(ctx)
	if err != nil {
		return err
	}
	is := func(s sensorapi.Sensor, word string) bool {
		return word == s.Handle || word == s.Name || word == string(s.Type)
	}
	var known []string
	for _, s := range sensors {
		known = append(known, s.Name, string(s.Type), s.Handle)
	}
	for _, word := range wanted {
		if !slices.ContainsFunc(sensors, func(s sensorapi.Sensor) bool { return is(s, word) }) {
			return fmt.Errorf(`no sensor has the handle, name or type %q%s; "rubus sensors" lists them`,
				word, textfile.Suggest(word, known))
		}
	}
	if len(sensors) == 0 {
		return errors.New("the device has no sensor")
	}
	var printing sync.Mutex
	group, watching := errgroup.WithContext(ctx)
	for _, s := range sensors {
		if len(wanted) > 0 && !slices.ContainsFunc(wanted, func(word string) bool { return is(s, word) }) {
			continue
		}
		group.Go(func() error {
			for out, err := range remote.Stream[sensorapi.ListenOut](watching, device, sensorapi.Name+".Listen", sensorapi.ListenIn{Handle: s.Handle, PeriodMicros: period.Microseconds()}) {
				if printing.Lock(); err == nil {
					err = t.printReading(s, out)
				}
				if printing.Unlock(); err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err := group.Wait(); ctx.Err() == nil {
		return err
	}
	return nil
}

func (t *tool) printReading(s sensorapi.Sensor, out sensorapi.ListenOut) error {
	if t.json {
		return printJSON(t.out, struct {
			Handle string `json:"handle"`
			sensorapi.Event
			Missed int64 `json:"missed,omitempty"`
		}{s.Handle, out.Event, out.Missed}, false)
	}
	_, err := fmt.Fprintf(t.out, "%10.3f  %s  %s%s\n", float64(out.Event.TimeMicros)/1e6, plaintext.Line(s.Handle), remote.FormatValues(out.Event.Values, plaintext.Line(s.Unit)),
		when(out.Missed > 0, fmt.Sprintf("  (%d missed)", out.Missed)))
	return err
}

func (t *tool) scanBus(ctx context.Context, device *remote.Device, args []string) error {
	out, err := remote.Call[busapi.ScanOut](ctx, device, busapi.Name+".Scan", busapi.ScanIn{Bus: cmp.Or(strings.Join(args, ""), remote.HeaderBus)})
	if err != nil {
		return withNearestBus(ctx, device, strings.Join(args, ""), err)
	} else if t.json {
		return printJSON(t.out, out, true)
	}
	for _, f := range out.Findings {
		fmt.Fprintf(t.out, "0x%02x  %s\n", f.Address, plaintext.Line(f.What))
	}
	if out.Remark != "" {
		fmt.Fprintln(t.out, plaintext.Line(out.Remark))
	}
	return nil
}

func (t *tool) setWorld(ctx context.Context, device *remote.Device, args []string) error {
	values := map[string]float64{}
	for _, arg := range args {
		name, text, _ := strings.Cut(arg, "=")
		var value float64
		if json.Unmarshal([]byte(text), &value) != nil {
			return fmt.Errorf("%q must be a quantity and a number, such as temperature=-5.5", arg)
		}
		values[name] = value
	}
	if _, err := remote.Call[none](ctx, device, worldapi.Name+".Set", worldapi.SetIn{Values: values}); err != nil {
		return err
	}
	out, err := remote.Call[worldapi.GetOut](ctx, device, worldapi.Name+".Get", none{})
	for _, name := range slices.Sorted(maps.Keys(out.Values)) {
		if _, set := values[name]; set || len(args) == 0 {
			fmt.Fprintf(t.out, "%s=%s\n", plaintext.Line(name), strings.TrimSpace(remote.FormatValues([]float64{out.Values[name]}, "")))
		}
	}
	return err
}
