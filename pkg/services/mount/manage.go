package mount

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/api/mountapi"
	"github.com/rubus-os/rubus/api/voldapi"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/system"
)

// act finds a volume by its id or UUID and acts on it. A caller that hangs up
// does not leave the action half done.
func (s *service) act(ctx context.Context, name string, action func(context.Context, mountapi.Volume) error) error {
	s.acting.Lock()
	defer s.acting.Unlock()
	named := slices.DeleteFunc(s.list(), func(v mountapi.Volume) bool { return name == "" || (v.ID != name && !strings.EqualFold(v.UUID, name)) })
	switch {
	case len(named) == 0:
		return mountapi.NoSuchVolume{Volume: name}
	case len(named) > 1:
		return mountapi.Refused{Reason: "two volumes have that UUID; name one by its id"}
	}
	return action(context.WithoutCancel(ctx), named[0])
}

func (s *service) Mount(ctx context.Context, in mountapi.MountIn) error {
	return s.act(ctx, in.Volume, func(ctx context.Context, v mountapi.Volume) (err error) {
		if v.State != mountapi.StateMounted {
			_, err = s.mount(ctx, v)
		}
		return err
	})
}

func (s *service) Eject(ctx context.Context, in mountapi.EjectIn) error {
	return s.act(ctx, in.Volume, s.eject)
}

func (s *service) eject(ctx context.Context, v mountapi.Volume) error {
	if v.State != mountapi.StateMounted { // but MountDevices, or a program, may have mounted it
		return relay(s.daemon.Unmount(ctx, voldapi.UnmountIn{ID: v.ID}))
	}
	// Whether or not the apps have heard, the unmount says if they are done.
	_, _ = s.broadcasts.SendOrdered(ctx, system.Message{Action: system.ActionVolumeEjecting, Extras: v, Permission: permission}, nil)
	if err := s.daemon.Unmount(ctx, voldapi.UnmountIn{ID: v.ID}); err != nil {
		s.set(ctx, v, system.ActionVolumeMounted) // those that let go can carry on
		return relay(err)
	}
	v.State, v.Path = mountapi.StateEjected, ""
	s.set(ctx, v, system.ActionVolumeUnmounted)
	return nil
}

var validLabel = regexp.MustCompile(`^[A-Za-z0-9 _-]{0,11}$`)

func (s *service) Format(ctx context.Context, in mountapi.FormatIn) (out mountapi.FormatOut, err error) {
	switch {
	case in.Kind != "vfat" && in.Kind != "ext4":
		return out, ipc.InvalidParameter{Parameter: "kind", Reason: "it must be vfat or ext4"}
	case !validLabel.MatchString(in.Label):
		return out, ipc.InvalidParameter{Parameter: "label", Reason: "it must be up to 11 letters, digits, spaces, '-' and '_'"}
	}
	err = s.act(ctx, in.Volume, func(ctx context.Context, v mountapi.Volume) error {
		if err := s.eject(ctx, v); err != nil {
			return err
		}
		formatted, err := s.daemon.Format(ctx, voldapi.FormatIn{ID: v.ID, Kind: in.Kind, Label: in.Label})
		if err != nil {
			return relay(err)
		}
		out.Volume, err = s.mount(ctx, describe(formatted.Volume))
		return err
	})
	return out, err
}
