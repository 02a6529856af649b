package doctor

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifiscanapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/pkg/system"
)

const (
	// weakSignal is where a link begins to lose frames, in dBm.
	weakSignal = -75
	// joinTime is how long a join may take to fail, and the way back to succeed.
	joinTime = time.Minute

	wifiLogs = `"rubus logs wifid" and "rubus logs kernel" may say why.`
)

var joinRemedies = map[wifiapi.Reason]string{
	wifiapi.ReasonNotFound:            `"rubus wifi scan" lists what is in reach. Channels 12 and 13, and 5 GHz, need "rubus wifi region".`,
	wifiapi.ReasonWrongPassword:       `Enter it again with "rubus wifi join NAME".`,
	wifiapi.ReasonSecurityUnsupported: "Have the access point offer WPA2 with a password.",
	wifiapi.ReasonRejected:            "Move closer, and check the access point's list of allowed devices.",
	wifiapi.ReasonNoLease:             "Check the network's DHCP server, or give a static address.",
}

func (e *Exam) wifi(ctx context.Context) error {
	present, err := e.device.Has(ctx, system.FeatureWifi)
	if err != nil {
		return err
	} else if !present {
		e.noRadio(ctx)
		return nil
	}
	hasTried := func(out wifiapi.GetStatusOut) bool {
		s := out.Status
		resting := s.State != wifiapi.StateEnabling && s.Connection == wifiapi.ConnectionDisconnected
		return isConnected(out) || s.Failure != nil || resting
	}
	out, err := settle(ctx, e, wifiapi.Name+".GetStatus", settleTime, hasTried)
	if err != nil {
		return err
	}
	for _, problem := range out.Status.Problems {
		e.note(Warning, problem, `"rubus wifi" shows the same. "rubus wifi check FILE" explains a settings file.`)
	}
	if out.Status.State == wifiapi.StateDisabled {
		e.note(Skipped, "Wi-Fi is switched off", `Run "rubus wifi on".`)
		return nil
	}
	e.radio(out.Status.Radio)
	e.scan(ctx)
	e.link(out.Status)
	return nil
}

func (e *Exam) noRadio(ctx context.Context) {
	if stateOf(e.status, "wifid") == "" {
		e.note(Absent, "the image has no wifid", "")
		return
	}
	if e.passOn(Failed, e.status.Warnings, "wifi-firmware") {
		return
	}
	why := cmp.Or(e.device.RadioAbsence(ctx), "wifid does not answer")
	if e.isPi() {
		e.note(Failed, why, "An emulated Pi has no radio, and nor have some Compute Modules. Otherwise "+wifiLogs)
	} else {
		e.note(Absent, why, "")
	}
}

func (e *Exam) radio(r *wifiapi.Radio) {
	if r == nil || r.Driver == "" {
		return
	}
	detail := strings.Join(strings.Fields(fmt.Sprintf("the radio has the driver %s %s %s", r.Driver, r.Version, r.Firmware)), " ")
	if r.Reloads > 0 {
		e.note(Warning, fmt.Sprintf("%s; it has hung %s in the last day", detail, count(int(r.Reloads), "time")),
			"Check the supply, and try other firmware with --wifi-firmware.")
	} else {
		e.note(OK, detail, "")
	}
}

func (e *Exam) scan(ctx context.Context) {
	out, err := ask[wifiscanapi.ScanOut](ctx, e, wifiscanapi.Name+".Scan")
	heard := out.Result.AccessPoints
	switch {
	case err != nil:
		e.note(Failed, "the radio cannot scan: "+err.Error(), wifiLogs)
	case len(heard) == 0:
		e.note(Warning, "a scan hears no access point", "If there is one in reach, a metal case or the firmware may be the cause.")
	default:
		e.ok("a scan hears %s, the strongest at %d dBm", count(len(heard), "access point"), heard[0].Signal)
	}
}

func (e *Exam) link(s wifiapi.Status) {
	switch {
	case s.Connection == wifiapi.ConnectionConnected && s.Link != nil:
		detail := fmt.Sprintf("joined %q on %d MHz", s.Link.SSID, s.Link.Frequency)
		signal := cmp.Or(s.Signal, new(wifiapi.Signal)).Strength
		if signal != 0 {
			detail += fmt.Sprintf(" at %d dBm", signal)
		}
		if s.Link.Handshake != "" {
			detail += ", with the handshake on the " + string(s.Link.Handshake)
		}
		if signal < weakSignal {
			e.note(Warning, detail, "That is weak. Move the device or the access point.")
		} else {
			e.note(OK, detail, "")
		}
	case s.Failure != nil:
		e.note(Failed, fmt.Sprintf("%q is not joined: %s", s.Failure.SSID, s.Failure.Detail), cmp.Or(joinRemedies[s.Failure.Reason], wifiLogs))
	case s.Connection == wifiapi.ConnectionDisconnected:
		e.note(Skipped, "no network is joined", `Run "rubus wifi join NAME", and then this again.`)
	default:
		e.note(Failed, "the join has got no further than "+strings.ReplaceAll(string(s.Connection), "_", " "), wifiLogs)
	}
}

func isConnected(out wifiapi.GetStatusOut) bool {
	return out.Status.Connection == wifiapi.ConnectionConnected && out.Status.Link != nil
}

// joined returns the saved network that the device is on, if that has a password.
func (e *Exam) joined(ctx context.Context) (*wifiapi.Saved, error) {
	if present, err := e.device.Has(ctx, system.FeatureWifi); err != nil || !present {
		return nil, e.absent(err, "there is no radio")
	}
	now, statusErr := ask[wifiapi.GetStatusOut](ctx, e, wifiapi.Name+".GetStatus")
	saved, listErr := ask[wifiapi.ListOut](ctx, e, wifiapi.Name+".List")
	if err := cmp.Or(statusErr, listErr); err != nil {
		return nil, err
	}
	for _, network := range saved.Networks {
		if isConnected(now) && network.ID == now.Status.Link.ID && network.Security != wifiapi.SecurityOpen {
			return &network, nil
		}
	}
	e.note(Skipped, "the device is on no network that has a password", "")
	return nil, nil
}

// wrongPassword joins the device's own network with one. A join that fails saves nothing.
func (e *Exam) wrongPassword(ctx context.Context) error {
	network, err := e.joined(ctx)
	if network == nil {
		return err
	}
	e.Doing("Joining with a wrong password")
	wrong := wifiapi.Network{SSIDHex: network.SSIDHex, Security: network.Security, Hidden: network.Hidden, Password: rand.Text()}
	joining, cancel := context.WithTimeout(ctx, joinTime)
	defer cancel()
	began := time.Now()
	_, err = remote.Call[none](joining, e.device, wifiapi.Name+".Join", wifiapi.JoinIn{Network: &wrong})
	took := time.Since(began).Round(time.Second)
	var failure wifiapi.JoinFailed
	if refused, ok := errors.AsType[*overview.CallError](err); ok && refused.Name == failure.ErrorName() {
		_ = json.Unmarshal(refused.Parameters, &failure) // then it has no reason, which is reported
	}
	switch {
	case err == nil:
		e.note(Failed, "the access point has accepted it, and it is now saved", `Enter the right one again with "rubus wifi join NAME".`)
	case failure.Reason == wifiapi.ReasonWrongPassword:
		e.ok("reported as such after %v", took)
	case remote.Away(err) || joining.Err() != nil:
		e.note(Skipped, "the answer was lost with the link", "Reach the device by a cable for this check.")
	default:
		e.note(Failed, "it is reported as something else: "+cmp.Or(failure.Detail, err.Error()),
			"This chip tells of it in a way that Rubus does not know. Please pass the report on.")
	}
	back, err := settle(ctx, e, wifiapi.Name+".GetStatus", joinTime, isConnected)
	if err == nil && isConnected(back) {
		e.ok("it is back on %q", back.Status.Link.SSID)
	} else if err == nil {
		e.note(Failed, fmt.Sprintf("it is not back on its network after %v", joinTime), wifiLogs)
	}
	return err
}
