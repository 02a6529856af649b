package pid1

import (
	"context"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/claims"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// maxReason is how much of the reason for a shutdown is kept, in bytes.
const maxReason = 200

// maxWarning is that for each part of a warning.
const maxWarning = 500

// service implements io.rubus.Init.
type service struct{ *System }

func (s service) GetStatus(context.Context) (initapi.GetStatusOut, error) {
	supervised := s.Supervisor.Status()
	status := s.overview(supervised)
	return initapi.GetStatusOut{
		Hostname: status.Hostname, Model: status.Model, BuildTimestamp: s.Manifest.BuildTimestamp, Update: status.Update,
		BootID: s.bootID, UptimeMicros: int64(status.UptimeSeconds * 1e6), BootPhase: supervised.Phase, SafeMode: supervised.SafeMode,
		LastReboot: status.LastReboot, Conditions: supervised.Conditions, Warnings: status.Warnings, Processes: supervised.Processes,
		Machine: s.machine(status),
	}, nil
}

func (s service) Start(_ context.Context, in initapi.StartIn) error {
	return s.Supervisor.Start(in.Name)
}

func (s service) Stop(ctx context.Context, in initapi.StopIn) error {
	return s.Supervisor.Stop(ctx, in.Name)
}

func (s service) Restart(ctx context.Context, in initapi.RestartIn) error {
	return s.Supervisor.Restart(ctx, in.Name)
}

func (s service) Activate(_ context.Context, in initapi.ActivateIn) error {
	return s.Supervisor.Activate(in.Name)
}

func (s service) Ready(ctx context.Context) error { return s.Supervisor.Ready(ipc.CallerOf(ctx).PID) }

func (s service) SetBootPhase(ctx context.Context, in initapi.SetBootPhaseIn) error {
	return s.Supervisor.SetPhase(ipc.CallerOf(ctx).PID, in.Phase)
}

func (s service) Reboot(ctx context.Context, in initapi.RebootIn) error {
	s.Shutdown(Reboot, reasonOf(ctx, in.Reason))
	return nil
}

func (s service) PowerOff(ctx context.Context, in initapi.PowerOffIn) error {
	s.Shutdown(PowerOff, reasonOf(ctx, in.Reason))
	return nil
}

func (s service) Rollback(ctx context.Context) error {
	if err := s.platform.Rollback(); err != nil {
		return initapi.CannotRollBack{Reason: err.Error()}
	}
	s.Shutdown(Reboot, reasonOf(ctx, "a rollback"))
	return nil
}

func (s service) FactoryReset(ctx context.Context, in initapi.FactoryResetIn) error {
	if in.Hostname != s.hostname() {
		return ipc.InvalidParameter{Parameter: "hostname", Reason: "this device is " + s.hostname()}
	}
	s.Shutdown(FactoryReset, reasonOf(ctx, ""))
	return nil
}

func reasonOf(ctx context.Context, given string) string {
	reason := "asked for by " + ipc.CallerOf(ctx).Name
	if given != "" {
		reason = plaintext.Cut(given, maxReason) + " (" + reason + ")"
	}
	return reason
}

func (s service) FollowOutput(ctx context.Context, in initapi.FollowOutputIn, send func(initapi.FollowOutputOut) error) error {
	return s.Output.Follow(ctx, in.After, func(lines []initapi.Line, missed int64) error {
		return send(initapi.FollowOutputOut{Lines: lines, Missed: missed})
	})
}

func (s service) WatchHealth(ctx context.Context, send func(initapi.WatchHealthOut) error) error {
	return change.Stream(ctx, &s.Supervisor.Changed, s.Supervisor.Health, send)
}

func (s service) Warn(ctx context.Context, in initapi.WarnIn, send func(initapi.WarnOut) error) error {
	w := &initapi.Warning{ID: plaintext.Cut(in.Warning.ID, maxWarning), Summary: plaintext.Cut(in.Warning.Summary, maxWarning), Remedy: plaintext.Cut(in.Warning.Remedy, maxWarning)}
	defer s.warn(w)()
	return claims.Keep(ctx, send)
}
