package wifid

import (
	"context"
	"encoding/hex"
	"errors"
	"net"

	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/rsn"
	"github.com/rubus-os/rubus/internal/wificonf"
	"github.com/rubus-os/rubus/pkg/hal/wifi"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// A link is one attempt to join, and the connection that comes of it.
type link struct {
	wifidapi.Link
	session *session
	end     context.CancelFunc
	ended   chan struct{}
}

func targetOf(in wifidapi.Target) (wifi.Target, error) {
	t := wifi.Target{SSID: wificonf.SSID(in.SSIDHex), Frequency: int(in.Frequency), Security: wifi.Security(in.Security), Passphrase: in.Passphrase, AdHoc: in.Adhoc}
	t.Handshake = wifi.Handshake(in.Handshake)
	var bssidErr, keyErr error
	if !in.Adhoc {
		t.BSSID, bssidErr = net.ParseMAC(in.BSSID)
	}
	if in.Key != "" {
		t.Key, keyErr = hex.DecodeString(in.Key)
	}
	known := t.Security == wifi.Open || t.Security == wifi.PSK || t.Security == wifi.SAE
	if t.SSID == "" || !known || bssidErr != nil || keyErr != nil || (t.Key != nil && len(t.Key) != rsn.MasterKeySize) {
		return t, ipc.InvalidParameter{Parameter: "target", Reason: "its name, security, access point or key is malformed"}
	}
	return t, nil
}

// Join implements [wifidapi.Server].
func (d *Daemon) Join(_ context.Context, in wifidapi.JoinIn) (err error) {
	d.command(func() { err = d.join(in) })
	return err
}

// join needs d.commanding.
func (d *Daemon) join(in wifidapi.JoinIn) error {
	target, err := targetOf(in.Target)
	if err != nil {
		return err
	}
	s, err := d.radio(true)
	if err != nil {
		return err
	}
	d.leave()
	ctx, end := context.WithCancel(s.present)
	l := &link{wifidapi.Link{Attempt: in.Attempt, Tag: in.Target.Tag, Stage: wifidapi.StageAssociating}, s, end, make(chan struct{})}
	d.change(func() { d.link = l })
	go func() {
		defer close(l.ended)
		defer end()
		failure, _ := errors.AsType[*wifi.Failure](d.hold(ctx, l, target, in.Patient))
		if failure == nil {
			failure = &wifi.Failure{Reason: wifi.Lost, Detail: "the network was left"}
		}
		d.health.noteJoin(ctx, failure)
		d.change(func() { l.Stage, l.Reason, l.Detail = wifidapi.StageEnded, string(failure.Reason), failure.Detail })
	}()
	return nil
}

// Leave implements [wifidapi.Server].
func (d *Daemon) Leave(context.Context) error {
	d.command(d.leave)
	return nil
}

// leave needs d.commanding.
func (d *Daemon) leave() {
	d.mu.Lock()
	l := d.link
	d.mu.Unlock()
	if l != nil {
		l.end()
		<-l.ended
	}
}
