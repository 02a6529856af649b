package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/rubus-os/rubus/api/busapi"
	"github.com/rubus-os/rubus/api/diskstatsapi"
	"github.com/rubus-os/rubus/api/ethernetapi"
	"github.com/rubus-os/rubus/api/managerapi"
	"github.com/rubus-os/rubus/api/mountapi"
	"github.com/rubus-os/rubus/api/netstatsapi"
	"github.com/rubus-os/rubus/api/packageapi"
	"github.com/rubus-os/rubus/api/sensorapi"
	"github.com/rubus-os/rubus/api/systemserverapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/textfile"
)

// listTime bounds the wait for names that only make an error better.
const listTime = 5 * time.Second

// A lister returns the names of one kind that a device has, or none if it does not tell.
type lister func(context.Context, *remote.Device) []string

// A nameKind is something that commands take by its name.
type nameKind struct {
	noun string
	// command lists them for people.
	command string
	list    lister
}

func (k nameKind) missing(name string, known []string) string {
	return fmt.Sprintf(`no %s has that name: %.128q%s; "rubus %s" lists them`,
		k.noun, name, textfile.Suggest(name, known), k.command)
}

// check refuses a name that the device does not have, before anybody is asked to agree to something.
func (k nameKind) check(ctx context.Context, device *remote.Device, name string) error {
	ctx, cancel := context.WithTimeout(ctx, listTime)
	defer cancel()
	if known := k.list(ctx, device); len(known) > 0 && !slices.Contains(known, name) {
		return errors.New(k.missing(name, known))
	}
	return nil
}

func namesOf[T any](items []T, name func(T) string) (names []string) {
	for _, item := range items {
		names = append(names, name(item))
	}
	return names
}

func listing[Out any](method string, names func(Out) []string) lister {
	return func(ctx context.Context, device *remote.Device) []string {
		out, _ := remote.Call[Out](ctx, device, method, none{}) // then there is nothing to suggest
		return names(out)
	}
}

func processNames(ctx context.Context, device *remote.Device) []string {
	status, _ := device.Status(ctx) // then there is nothing to suggest
	return namesOf(status.Processes, func(p overview.Process) string { return p.Name })
}

// homeOwners adds the programs that are gone, and have left a home. If the homes are not known, nothing is.
func homeOwners(ctx context.Context, device *remote.Device) []string {
	usage, err := remote.Call[diskstatsapi.GetOut](ctx, device, diskstatsapi.Name+".Get", none{})
	if err != nil {
		return nil
	}
	return slices.AppendSeq(processNames(ctx, device), maps.Keys(usage.Homes))
}

func appNames(out packageapi.ListOut) []string {
	return namesOf(out.Apps, func(a packageapi.App) string { return a.Name })
}

func interfaceNames(out managerapi.ListOut) []string {
	return namesOf(out.Services, func(s managerapi.Service) string { return s.Name })
}

func serviceNames(out systemserverapi.GetStatusOut) []string {
	return namesOf(out.Services, func(s systemserverapi.Service) string { return s.Name })
}

func sensorHandles(out sensorapi.ListOut) []string {
	return namesOf(out.Sensors, func(s sensorapi.Sensor) string { return s.Handle })
}

func volumeNames(out mountapi.ListOut) []string {
	return namesOf(out.Volumes, func(v mountapi.Volume) string { return v.ID })
}

func wiredNames(out ethernetapi.ListOut) []string {
	return namesOf(out.Interfaces, func(i ethernetapi.Interface) string { return i.Name })
}

func countedNames(out netstatsapi.GetOut) []string {
	return namesOf(out.Interfaces, func(i netstatsapi.Interface) string { return i.Name })
}

var (
	processKind   = nameKind{"process", "status", processNames}
	appKind       = nameKind{"app", "apps", listing(packageapi.Name+".List", appNames)}
	interfaceKind = nameKind{"interface", "services", listing(managerapi.Name+".List", interfaceNames)}
)

// kindOf returns the kind of name that a varlink error misses.
func kindOf(failure string) (kind nameKind, known bool) {
	switch {
	case strings.HasSuffix(failure, ".NoSuchApp"):
		return appKind, true
	case strings.HasSuffix(failure, ".NoSuchProcess"):
		return processKind, true
	case strings.HasSuffix(failure, ".InterfaceNotFound"):
		return interfaceKind, true
	case failure == systemserverapi.NoSuchService{}.ErrorName():
		return nameKind{"system service", "services", listing(systemserverapi.Name+".GetStatus", serviceNames)}, true
	case failure == sensorapi.NoSuchSensor{}.ErrorName():
		return nameKind{"sensor", "sensors", listing(sensorapi.Name+".List", sensorHandles)}, true
	case failure == mountapi.NoSuchVolume{}.ErrorName():
		return nameKind{"volume", "storage", listing(mountapi.Name+".List", volumeNames)}, true
	case failure == ethernetapi.NoSuchInterface{}.ErrorName():
		return nameKind{"wired interface", "network", listing(ethernetapi.Name+".List", wiredNames)}, true
	case failure == netstatsapi.NoSuchInterface{}.ErrorName():
		return nameKind{"network interface", "network", listing(netstatsapi.Name+".Get", countedNames)}, true
	}
	return nameKind{}, false
}

// A reworded error has a better text, and is still the same error.
type reworded struct {
	error
	text string
}

func (e reworded) Error() string { return e.text }
func (e reworded) Unwrap() error { return e.error }

// withNearest rewords a device's refusal of a name that the user has typed, with the nearest one that it has.
func withNearest(ctx context.Context, device *remote.Device, typed []string, err error) error {
	failure, refused := errors.AsType[*overview.CallError](err)
	if !refused {
		return err
	}
	var parameters map[string]string
	kind, known := kindOf(failure.Name)
	if !known || json.Unmarshal(failure.Parameters, &parameters) != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, listTime)
	defer cancel()
	for _, name := range parameters { // each of these errors has one
		if !slices.ContainsFunc(typed, func(arg string) bool { return strings.Contains(arg, name) }) {
			continue
		}
		if names := kind.list(ctx, device); !slices.Contains(names, name) { // or it is only away for now
			return reworded{err, strings.Replace(err.Error(), failure.Message, kind.missing(name, names), 1)}
		}
	}
	return err
}

// unknownProcess says that nothing of that name writes to the log, if that is so.
func unknownProcess(ctx context.Context, device *remote.Device, name string) error {
	if name == "" || name == "kernel" || name == "init" {
		return nil
	}
	names := processNames(ctx, device)
	if len(names) == 0 || slices.Contains(names, name) {
		return nil
	}
	return errors.New(processKind.missing(name, append(names, "kernel", "init")))
}

// withNearestBus adds to a failed scan, if the device has no such bus.
func withNearestBus(ctx context.Context, device *remote.Device, bus string, err error) error {
	if _, refused := errors.AsType[*overview.CallError](err); !refused {
		return err
	}
	buses := listing(busapi.Name+".List", func(out busapi.ListOut) []string { return out.Buses })(ctx, device)
	if slices.Contains(buses, bus) {
		return err
	}
	buses = slices.DeleteFunc(buses, func(name string) bool { return !strings.HasPrefix(name, "i2c") })
	if slices.Contains(buses, "i2c"+bus) {
		bus = "i2c" + bus
	}
	return fmt.Errorf("%w%s", err, textfile.Suggest(bus, buses))
}

// withNearestZone adds to the refusal of a time zone.
func withNearestZone(zone string, err error) error {
	if !remote.IsError(err, invalidParameter) {
		return err
	}
	return fmt.Errorf("%w%s", err, textfile.Suggest(zone, strings.Fields(zoneNames)))
}
