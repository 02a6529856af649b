package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/bootset"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/progress"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/squashfs"
)

func (t *tool) updateCommand() *cobra.Command {
	var imageFile string
	command := &cobra.Command{
		Use: "update", Short: "Build the system, send it to a device, and see it through its trial", Args: cobra.NoArgs,
		Long: `Build the system, send it to a device, and see it through its trial.

It ends with "healthy", or with "rolled back, because ..." and the exit status 1.
The device decides by itself, so it is safe to interrupt this at any point.`,
		Example: "  rubus update\n  rubus update -d 192.168.1.20 --image build/rubus.img",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, _ []string) error {
			status, err := device.Status(ctx)
			if err != nil {
				return err
			}
			if t.wifi.forPi = strings.Contains(status.Model, "Raspberry Pi"); imageFile == "" {
				if imageFile, err = t.imageFor(ctx, status.Hostname); err != nil {
					return err
				}
			}
			if err := t.checkForBoard(imageFile); err != nil {
				return err
			}
			number, err := t.send(ctx, device, imageFile)
			if err == nil {
				err = t.awaitVerdict(ctx, device, number, "/reboot")
			}
			return err
		}),
	}
	command.Flags().StringVar(&imageFile, "image", "", "send the system in this card's image `file`, in place of building it")
	return command
}

// imageFor builds the image, unless it would give a device another's name and password.
func (t *tool) imageFor(ctx context.Context, hostname string) (string, error) {
	cfg, err := t.config()
	if err != nil {
		return "", err
	}
	if cfg.Hostname != hostname {
		return "", fmt.Errorf(`the device is %q, but %s is for %q; to rename it, use "rubus image" and --image`, hostname, t.configFile, cfg.Hostname)
	}
	return t.writeImage(ctx, "")
}

// send uploads the system of a card's image, and returns the update's number.
func (t *tool) send(ctx context.Context, device *remote.Device, imageFile string) (int64, error) {
	image, err := os.Open(imageFile)
	if err != nil {
		return 0, err
	}
	defer image.Close()
	boot, bootErr := card.OpenBoot(card.Boot.In(image))
	set, setErr := bootset.Read(card.Boot.In(image))
	if err := cmp.Or(bootErr, setErr); err != nil {
		return 0, fmt.Errorf("%s: %w", imageFile, err)
	}
	root := card.Root(card.RootOf(set.Cmdline))
	if root.Size, err = squashfs.Size(root.In(image)); err != nil {
		return 0, fmt.Errorf("the root of %s: %w", imageFile, err)
	}
	root.Size = (root.Size + 4095) &^ 4095

	update := device.NewUpdate()
	put := func(name string, part card.Extent) error {
		meter := progress.New(t.log, "Sending the "+name+" partition", part.Size).Then("The device is writing it to the card")
		return update.Put(ctx, name, io.TeeReader(part.In(image), meter), part.Size)
	}
	digest, err := update.BootDigest(ctx)
	if err == nil {
		err = put("root", root)
	}
	if err == nil && digest != set.Digest() {
		err = put("boot", card.Extent{Offset: card.Boot.Offset, Size: boot.Size()})
	}
	if err != nil {
		return 0, err
	}
	fmt.Fprintln(t.log, "The device is checking it")
	return update.Switch(ctx)
}

// awaitVerdict has the device reboot by a route, and says how its trial ends.
func (t *tool) awaitVerdict(ctx context.Context, device *remote.Device, number int64, route string) error {
	if _, err := device.Fetch(ctx, http.MethodPost, route, "*/*", nil); err != nil {
		return err
	}
	fmt.Fprintln(t.log, "Rebooting")
	ctx, cancel := context.WithTimeout(ctx, remote.VerdictTime)
	defer cancel()
	shown := ""
	verdict, err := device.AwaitVerdict(ctx, number, func(u initapi.Update) {
		if u.State == initapi.UpdateStateTrial && u.Reason != shown {
			shown = u.Reason
			fmt.Fprintln(t.log, "On trial:", plaintext.Line(shown))
		}
	})
	switch {
	case errors.Is(err, remote.ErrPassword):
		return errors.New(`the new build has booted, with another password; "rubus status" with that shows how its trial ends`)
	case err != nil:
		return fmt.Errorf("the device has not told how the trial ended: %w", err)
	case verdict.State == initapi.UpdateStateRolledBack:
		return errors.New(overview.DescribeUpdate(&verdict))
	}
	fmt.Fprintf(t.out, "Build %s is healthy.\n", plaintext.Line(verdict.Build))
	return nil
}

func (t *tool) rollbackCommand() *cobra.Command {
	return &cobra.Command{
		Use: "rollback", Short: "Go back to the build before the latest update", Args: cobra.NoArgs, Example: "  rubus rollback",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, _ []string) error {
			status, err := device.Status(ctx)
			switch {
			case err != nil:
				return err
			case status.Update != nil && status.Update.State == initapi.UpdateStateTrial:
				if _, err := device.Fetch(ctx, http.MethodPost, "/update/rollback", "*/*", nil); err != nil {
					return err
				}
				return t.awaitReboot(ctx, device, status, "The update has been rolled back.")
			case status.Update == nil || status.Update.Previous == "":
				return errors.New("the device has no other build that has worked")
			case status.Update.State == initapi.UpdateStatePending:
				status.Update.Number-- // a rollback is waiting already, and this takes its place
			}
			return t.awaitVerdict(ctx, device, status.Update.Number+1, "/update/rollback")
		}),
	}
}

// awaitReboot waits for the boot after the one that before describes, and then says done.
func (t *tool) awaitReboot(ctx context.Context, device *remote.Device, before overview.Status, done string) error {
	fmt.Fprintln(t.log, "Rebooting")
	ctx, cancel := context.WithTimeout(ctx, remote.BootTime)
	defer cancel()
	up := sync.OnceFunc(func() { fmt.Fprintln(t.log, "The device is starting its programs") })
	_, err := device.Await(ctx, func(s overview.Status) bool {
		if s.BootID == before.BootID {
			return false
		}
		up()
		return s.BootPhase == 1000
	})
	if errors.Is(err, remote.ErrPassword) {
		done, err = done+" The device now has another password.", nil
	}
	if err == nil {
		fmt.Fprintln(t.out, done)
	}
	return err
}
