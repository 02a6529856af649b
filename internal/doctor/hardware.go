package doctor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rubus-os/rubus/api/busapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/powerapi"
	"github.com/rubus-os/rubus/api/usbapi"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/pkg/system"
)

// loadTime is above the 10 s in which the temperature is read again, and the 2 s of the supply.
const loadTime = 12 * time.Second

func (e *Exam) supply(ctx context.Context) error {
	switch state := stateOf(e.status, "boardd"); {
	case state == "":
		return e.absent(nil, "the image has no boardd")
	case state != initapi.StateRunning:
		return errors.New("boardd, which watches it, is not running")
	case e.passOn(Failed, e.status.Warnings, "under-voltage", "hot"): // a load would make it worse
		return nil
	case e.machine == nil:
		e.noMachine()
		return nil
	}
	watched := e.machine.WatchesSupply
	if watched {
		e.Doing(fmt.Sprintf("Loading every core for %v", loadTime))
		in := powerapi.LoadIn{DurationMicros: loadTime.Microseconds()}
		if _, err := remote.Call[none](ctx, e.device, powerapi.Name+".Load", in); err != nil {
			return err
		}
	}
	out, err := ask[powerapi.GetStatusOut](ctx, e, powerapi.Name+".GetStatus")
	if err != nil {
		return err
	}
	status, err := e.device.Status(ctx)
	if err != nil || e.passOn(Failed, status.Warnings, "under-voltage", "hot") {
		return err
	}
	heat := "it tells no temperature"
	if out.Status.Temperature != 0 {
		heat = fmt.Sprintf("the processor has %d °C", out.Status.Temperature)
	}
	switch {
	case out.Status.Dips > 0:
		e.note(Warning, fmt.Sprintf("it has had %s in this boot; %s", count(int(out.Status.Dips), "dip"), heat),
			"Use a stronger supply, and a short, thick cable.")
	case watched:
		e.ok("no dip with every core busy for %v; %s", loadTime, heat)
	default:
		e.note(Absent, "the board does not watch its supply; "+heat, "")
	}
	return nil
}

func (e *Exam) buses(ctx context.Context) error {
	if present, err := e.device.Has(ctx, system.FeatureBus); err != nil || !present {
		return e.absent(err, "the image has no sensord")
	}
	out, err := ask[busapi.DescribeOut](ctx, e, busapi.Name+".Describe")
	if remote.IsError(err, noMethod) {
		e.tooOld()
		return nil
	} else if err != nil {
		return err
	}
	before := len(e.report.Findings)
	if e.isPi() && !slices.ContainsFunc(out.Buses, func(b busapi.State) bool { return b.Name == remote.HeaderBus }) {
		out.Buses = append(out.Buses, busapi.State{Name: remote.HeaderBus}) // a scan says why it is missing
	}
	for _, b := range out.Buses {
		switch {
		case b.Problem != "" && (b.Declared || e.isPi()):
			e.note(Failed, b.Name+" cannot be used: "+b.Problem, `Mend that, and run "rubus update".`)
		case b.Problem != "":
		case b.Declared || b.Name == remote.HeaderBus || strings.HasPrefix(b.Name, "spi"):
			if err := e.bus(ctx, b); err != nil {
				return err
			}
		}
	}
	if len(e.report.Findings) == before {
		e.note(Absent, "the board has no I²C or SPI for chips", "")
	}
	return nil
}

// bus tries one that is there. Nothing can be told of what is on an SPI bus.
func (e *Exam) bus(ctx context.Context, b busapi.State) error {
	name := b.Name
	if len(b.Lines) > 0 {
		name += ", in software on " + strings.Join(b.Lines, " and ") + ","
	}
	if strings.HasPrefix(b.Name, "spi") {
		e.ok("%s is there", name)
		return nil
	}
	scan, err := remote.Call[busapi.ScanOut](ctx, e.device, busapi.Name+".Scan", busapi.ScanIn{Bus: b.Name})
	if remote.IsError(err, busapi.Refused{}.ErrorName()) {
		e.note(Warning, "no chip on "+b.Name+" can be found", err.Error())
		return nil
	} else if err != nil {
		return err
	}
	// A fault of the wires shows only after a transfer.
	after, err := ask[busapi.DescribeOut](ctx, e, busapi.Name+".Describe")
	isStuck := func(s busapi.State) bool { return s.Name == b.Name && s.Fault != "" }
	if i := slices.IndexFunc(after.Buses, isStuck); i >= 0 {
		e.note(Failed, name+" is stuck: "+after.Buses[i].Fault, "Check the wiring, and the resistors that pull both lines up.")
	} else if len(scan.Findings) == 0 {
		e.ok("%s is there, and no chip answers on it", name)
	}
	for _, f := range scan.Findings {
		e.ok("%s has at 0x%02x: %s", name, f.Address, f.What)
	}
	return err
}

func (e *Exam) sensors(ctx context.Context) error {
	readings, err := e.device.ReadSensors(ctx)
	if err != nil || len(readings) == 0 {
		return e.absent(err, "no sensor has been found")
	}
	for _, r := range readings {
		if r.Unavailable == "" {
			e.ok("%s reads %s", r.Handle, remote.FormatValues(r.Values, r.Unit))
		} else {
			e.note(Failed, fmt.Sprintf("%s: %s", r.Handle, r.Unavailable),
				`Check its wiring and its entry in board.toml. "rubus sensors scan" shows what answers on the bus.`)
		}
	}
	return nil
}

func (e *Exam) usb(ctx context.Context) error {
	if present, err := e.device.Has(ctx, system.FeatureUSB); err != nil || !present {
		return e.absent(err, "the board has no USB")
	}
	out, err := ask[usbapi.ListOut](ctx, e, usbapi.Name+".List")
	if err == nil && !e.passOn(Warning, e.status.Warnings, "usb-driver") {
		e.ok("%s, and none lacks a driver", count(len(out.Devices), "device"))
	}
	return err
}
