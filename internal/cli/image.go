package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/internal/flash"
	"github.com/rubus-os/rubus/internal/image"
)

func (t *tool) build(ctx context.Context, simulatedSensors bool) (*image.Build, error) {
	cfg, err := t.config()
	if err == nil && simulatedSensors {
		image.WithSimulatedSensors(cfg)
	}
	if err == nil && t.wifi.settings != "" {
		err = image.WithWifi(cfg, t.wifi.settings)
	}
	if err == nil {
		err = t.prepareFirmware(ctx, cfg)
	}
	if err != nil {
		return nil, err
	}
	return image.Make(ctx, cfg, t.buildDir(), t.log)
}

// writeImage builds the card's image at path, or at the usual place, and returns where it is.
func (t *tool) writeImage(ctx context.Context, path string) (string, error) {
	path = cmp.Or(path, filepath.Join(t.buildDir(), "rubus.img"))
	build, err := t.build(ctx, false)
	if err == nil {
		err = build.WriteCard(path)
	}
	if err != nil {
		return "", err
	}
	fmt.Fprintf(t.out, "%s holds build %s.\n", path, build.Timestamp)
	if build.Access.Password != "" {
		fmt.Fprintf(t.out, "The password of the user \"gokrazy\" is in %s\n", build.Access.Source)
	}
	return path, nil
}

func (t *tool) imageCommand() *cobra.Command {
	var output string
	command := &cobra.Command{
		Use: "image", Short: "Build the image of an SD card", Args: cobra.NoArgs,
		Example: "  rubus image\n  rubus image -c greenhouse/config.json -o greenhouse.img",
		RunE: func(command *cobra.Command, _ []string) error {
			path, err := t.writeImage(command.Context(), output)
			if err != nil || t.wifi.noFirmware {
				return err
			}
			lacks, err := lacksFirmware(path)
			if lacks {
				fmt.Fprintln(t.log, `It has no Wi-Fi firmware. For a Pi, run "rubus wifi firmware" first, or use "rubus flash".`)
			}
			return err
		},
	}
	command.Flags().StringVarP(&output, "output", "o", "", "the `file` to write (default build/rubus.img)")
	return command
}

type flashOptions struct {
	image    string
	internal bool
}

func (t *tool) flashCommand() *cobra.Command {
	var options flashOptions
	command := &cobra.Command{
		Use: "flash DEVICE", Short: "Erase an SD card and write the system to it", Args: cobra.ExactArgs(1),
		Example: "  rubus flash --wifi wifi.json /dev/sdb\n  sudo rubus flash --image build/rubus.img /dev/mmcblk0",
		RunE:    func(command *cobra.Command, args []string) error { return t.flash(command.Context(), args[0], options) },
	}
	command.Flags().StringVar(&options.image, "image", "", "take the system from this `file` in place of building it; its /perm is not copied")
	t.asking(command)
	command.Flags().BoolVar(&options.internal, "internal", false, "allow a disk that is built into this computer")
	return command
}

func (t *tool) flash(ctx context.Context, device string, options flashOptions) error {
	disk, err := flash.Open(device)
	if err != nil {
		return err
	}
	defer disk.Close()
	if disk.Internal && !options.internal {
		return fmt.Errorf("%s is built into this computer, and may be a system disk; if you mean it, add --internal", device)
	}
	if t.wifi.forPi = true; options.image == "" {
		if options.image, err = t.writeImage(ctx, ""); err != nil {
			return err
		}
	}
	source, err := os.Open(options.image)
	if err != nil {
		return err
	}
	defer source.Close()
	if err := flash.CheckImage(source); err != nil {
		return fmt.Errorf("%s: %w", options.image, err)
	}
	if err := t.checkForBoard(options.image); err != nil {
		return err
	}
	fmt.Fprintln(t.out, "This erases everything on")
	disk.Describe(t.out)
	if err := t.confirm(ctx); err != nil {
		return err
	}
	if err := disk.Flash(ctx, source, t.log); err != nil {
		return err
	}
	fmt.Fprintf(t.out, "%s is written and verified.\n", device)
	return nil
}

// asking gives a command the flag --yes.
func (t *tool) asking(command *cobra.Command) *cobra.Command {
	command.Flags().BoolVarP(&t.yes, "yes", "y", false, "do not ask")
	return command
}

// confirm fails unless the user agrees.
func (t *tool) confirm(ctx context.Context) error {
	if t.yes {
		return nil
	}
	fmt.Fprint(t.out, `Type "yes" to go on: `)
	answers := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(t.in).ReadString('\n') // no answer is a no
		answers <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case answer := <-answers:
		if answer != "yes" && answer != "y" {
			return errors.New("nothing was changed")
		}
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// checkForBoard refuses an image that is not meant for a Pi.
func (t *tool) checkForBoard(file string) error {
	if !t.wifi.forPi {
		return nil
	}
	source, err := os.Open(file)
	if err != nil {
		return err
	}
	defer source.Close()
	if simulated, err := image.HasSimulatedSensors(source, rootOf(source)); err != nil {
		return fmt.Errorf("%s: %w", file, err)
	} else if simulated {
		return fmt.Errorf(`%s has the simulated sensors of "rubus vm"; build one for a board with "rubus image"`, file)
	}
	return t.requireFirmware(file)
}
