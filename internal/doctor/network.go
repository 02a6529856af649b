package doctor

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/internal/mdns"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/system"
)

// settleTime is how long a check waits for what a device does by itself just after its boot.
const settleTime = 20 * time.Second

// settle asks until the answer is settled, or the time is up, and returns the last one.
func settle[Out any](ctx context.Context, e *Exam, method string, within time.Duration, settled func(Out) bool) (Out, error) {
	for giveUp := time.Now().Add(within); ; {
		out, err := ask[Out](ctx, e, method)
		if (err == nil && settled(out)) || time.Now().After(giveUp) || !process.Sleep(ctx, 500*time.Millisecond) {
			return out, err
		}
	}
}

var validationRemedies = map[connectivityapi.Validation]string{
	connectivityapi.ValidationPending:       `Look again with "rubus network".`,
	connectivityapi.ValidationCaptivePortal: "The network wants a login in a browser. Use another, or have its owner let this device in.",
	connectivityapi.ValidationNoInternet:    `The router answers, and the validation URL does not. "rubus network" shows that URL.`,
	connectivityapi.ValidationLocalOnly:     "The network names no router. That is right for one that stands alone; else check its DHCP server.",
	connectivityapi.ValidationGatewaySilent: `Check the cable or the signal, and a static address's gateway in "rubus network".`,
}

func (e *Exam) network(ctx context.Context) error {
	if present, err := e.device.Has(ctx, system.FeatureNetwork); err != nil || !present {
		return e.absent(err, "the image has no netd")
	}
	isPending := func(n connectivityapi.Network) bool { return n.Validation == connectivityapi.ValidationPending }
	checked := func(out connectivityapi.GetStatusOut) bool {
		return len(out.Status.Networks) > 0 && !slices.ContainsFunc(out.Status.Networks, isPending)
	}
	out, err := settle(ctx, e, connectivityapi.Name+".GetStatus", settleTime, checked)
	if err == nil && len(out.Status.Networks) == 0 {
		e.note(Failed, "no link has an address", `"rubus network" shows each link, and "rubus logs netd" what DHCP has done.`)
	}
	for _, n := range out.Status.Networks {
		has := fmt.Sprintf("%s has %s", n.Interface, strings.Join(n.Addresses, ", "))
		detail := has + "; " + cmp.Or(n.Detail, strings.ReplaceAll(string(n.Validation), "_", " "))
		switch n.Validation {
		case connectivityapi.ValidationValidated:
			e.ok("%s, and its router answers", has)
		case connectivityapi.ValidationGatewaySilent:
			e.note(Failed, detail, validationRemedies[n.Validation])
		default:
			e.note(Warning, detail, validationRemedies[n.Validation])
		}
	}
	return err
}

// absent notes that the device lacks something, unless err says that this is not known.
func (e *Exam) absent(err error, detail string) error {
	if err == nil {
		e.note(Absent, detail, "")
	}
	return err
}

// onLoopback reports whether the device is reached through this computer itself.
func (e *Exam) onLoopback() bool {
	target, err := url.Parse(e.device.URL)
	if err != nil {
		return false
	}
	address, _ := netip.ParseAddr(target.Hostname()) // a name is no loopback address
	return address.IsLoopback() || target.Hostname() == "localhost"
}

func (e *Exam) discovery(ctx context.Context) error {
	if e.onLoopback() {
		e.note(Skipped, "mDNS does not reach into an emulator or through a tunnel", "")
		return nil
	}
	found, err := e.Browse(ctx)
	isIt := func(d mdns.Device) bool {
		return slices.Contains(slices.Concat(e.status.PrivateAddrs, e.status.PublicAddrs), d.Address.String())
	}
	if i := slices.IndexFunc(found, isIt); i >= 0 {
		e.ok(`"rubus devices" finds it as %s`, found[i].Name)
		return nil
	}
	detail := `"rubus devices" does not find it from this computer`
	if err != nil {
		detail += ": " + err.Error()
	}
	e.note(Warning, detail, "mDNS crosses no router, and some Wi-Fi networks and firewalls drop it. Name the device with --device.")
	return nil
}
