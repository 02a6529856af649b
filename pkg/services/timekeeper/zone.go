package timekeeper

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"log/slog"
	"path/filepath"
	"time"
	_ "time/tzdata" // the image has no other

	"github.com/rubus-os/rubus/api/timeapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/tzif"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

type zone struct {
	*time.Location
	rules []byte
}

func loadZone(name string) (zone, error) {
	location, err := time.LoadLocation(name)
	if err != nil || name == "Local" {
		return zone{}, fmt.Errorf("%q is not the name of a time zone, such as Europe/Berlin", plaintext.Cut(name, 64))
	}
	return zone{location, tzif.Encode(location)}, nil
}

// install makes a zone the local time of the programs that start from now on.
func (s *service) install(z zone) {
	if err := durable.WriteFile(filepath.Join(s.runDir, layout.LocalTime), z.rules, 0o644); err != nil {
		slog.Warn("cannot write the time zone", "err", err)
	}
	s.locked(func() { s.zone = z })
	s.zoneChanged.Notify()
}

func (s *service) SetZone(ctx context.Context, in timeapi.SetZoneIn) error {
	z, err := loadZone(in.Zone)
	if err != nil {
		return ipc.InvalidParameter{Parameter: "zone", Reason: err.Error()}
	}
	s.zoning.Lock()
	defer s.zoning.Unlock()
	before := cmp.Or(s.settings.Get().Zone, time.UTC.String())
	if err := s.update(func(now *settings) { now.Zone = z.String() }); err != nil || before == z.String() {
		return err
	}
	s.install(z)
	s.announce(context.WithoutCancel(ctx), system.Message{Action: system.ActionTimeZoneChanged, Extras: timeapi.SetZoneIn{Zone: z.String()}})
	return nil
}

func (s *service) WatchZone(ctx context.Context, send func(timeapi.WatchZoneOut) error) error {
	return change.Stream(ctx, &s.zoneChanged, func() (out timeapi.WatchZoneOut) {
		s.locked(func() {
			out = timeapi.WatchZoneOut{Zone: s.zone.String(), Rules: base64.StdEncoding.EncodeToString(s.zone.rules)}
		})
		return out
	}, send)
}
