package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/api/ethernetapi"
	"github.com/rubus-os/rubus/api/netguardapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/remote"
)

const (
	// settleTime lets a change take effect before the device is asked whether it can still be reached.
	settleTime = 2 * time.Second
	// reachTime is how long it may take for that, as while it joins another network. It is less than the guard's time.
	reachTime = time.Minute
	// changeTime bounds the wait for an answer that a change has cut off.
	changeTime = 90 * time.Second
	// configureTime does that for a wired interface's settings, which are answered at once.
	configureTime = 15 * time.Second
)

var errAnswerLost = errors.New(`the answer was lost on the way; the device can be reached again, and "rubus network" shows how it stands`)

// guarded gives a command the flag of [tool.guard].
func (t *tool) guarded(command *cobra.Command) *cobra.Command {
	command.Flags().BoolVar(&t.unguarded, "no-undo", false, "keep the change even if the device cannot be reached afterwards")
	return command
}

// guard makes a change that the device undoes unless it can be reached afterwards.
func (t *tool) guard(ctx context.Context, device *remote.Device, change func(context.Context) error) error {
	if t.unguarded {
		return change(ctx)
	}
	_, err := remote.Call[none](ctx, device, netguardapi.Name+".Begin", netguardapi.BeginIn{TimeoutMicros: (changeTime + reachTime).Microseconds()})
	if err != nil {
		return fmt.Errorf("nothing was changed, since it could not be undone; --no-undo goes ahead: %w", err)
	}
	changing, cancel := context.WithTimeout(ctx, changeTime)
	defer cancel()
	if err = change(changing); err == nil {
		return keep(ctx, device, settleTime)
	} else if !errors.Is(err, remote.ErrUnreachable) && !remote.IsError(err, overview.ErrInterrupted) && changing.Err() == nil {
		return errors.Join(err, keep(ctx, device, 0))
	}
	return cmp.Or(keep(ctx, device, settleTime), errAnswerLost)
}

// configure gives a wired interface its settings. Their answer may be lost with the old address.
// The same settings once more disturb nothing, so that answer arrives.
func (t *tool) configure(ctx context.Context, device *remote.Device, in ethernetapi.ConfigureIn) error {
	change := func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, configureTime)
		defer cancel()
		_, err := remote.Call[none](ctx, device, ethernetapi.Name+".Configure", in)
		return err
	}
	if err := t.guard(ctx, device, change); !errors.Is(err, errAnswerLost) {
		return err
	}
	return t.guard(ctx, device, change)
}

// guarding runs all of a command's action under [tool.guard].
func (t *tool) guarding(action func(context.Context, *remote.Device, []string) error) func(context.Context, *remote.Device, []string) error {
	return func(ctx context.Context, device *remote.Device, args []string) error {
		return t.guard(ctx, device, func(ctx context.Context) error { return action(ctx, device, args) })
	}
}

func keep(ctx context.Context, device *remote.Device, after time.Duration) error {
	for giveUp := time.Now().Add(reachTime); time.Now().Before(giveUp) && process.Sleep(ctx, after); after = time.Second {
		asking, cancel := context.WithTimeout(ctx, 5*time.Second)
		out, err := remote.Call[netguardapi.KeepOut](asking, device, netguardapi.Name+".Keep", none{})
		if cancel(); err == nil && !out.WasPending {
			return errors.New("no change is pending; if there was one, the device has undone it")
		} else if !remote.Away(err) {
			return err
		}
	}
	return fmt.Errorf(`%w after the change, and so it will undo that. If it has a new address, run "rubus network keep --device ADDRESS" within a minute`, cmp.Or(ctx.Err(), remote.ErrUnreachable))
}

func (t *tool) keepCommand() *cobra.Command {
	return &cobra.Command{
		Use: "keep", Short: "Keep a change that the device is about to undo", Args: cobra.NoArgs, Example: "  rubus network keep --device 192.168.1.5",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, _ []string) error { return keep(ctx, device, 0) }),
	}
}
