package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/api/packageapi"
	"github.com/rubus-os/rubus/internal/appbuild"
	"github.com/rubus-os/rubus/internal/appconf"
	"github.com/rubus-os/rubus/internal/apppack"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/scaffold"
)

func (t *tool) newCommand() *cobra.Command {
	var source string
	command := &cobra.Command{
		Use: "new NAME", Short: "Make an app in a new directory", Args: cobra.ExactArgs(1), Example: "  rubus new greenhouse",
		RunE: func(command *cobra.Command, args []string) (err error) {
			if source == "" {
				source, err = scaffold.FindSource(command.Context())
			}
			dir, dirErr := filepath.Abs(args[0])
			source, sourceErr := filepath.Abs(source)
			if err := cmp.Or(err, dirErr, sourceErr); err != nil {
				return err
			}
			if err := scaffold.New(command.Context(), dir, source); err != nil {
				return err
			}
			fmt.Fprintf(t.out, "%s is an app. In there, \"go test\" tries it, and \"rubus run\" puts it on a device.\n", args[0])
			return nil
		},
	}
	command.Flags().StringVar(&source, "source", "", "the `directory` of Rubus itself (default that of this program)")
	return command
}

func (t *tool) withKey(command *cobra.Command) *cobra.Command {
	command.Flags().StringVar(&t.keyFile, "key", "", "the ed25519 key's `file` (default "+userFile(keyName)+", which is made if need be)")
	return command
}

const keyName = "signing-key.pem"

// userFile returns a file of the tool in the user's configuration.
func userFile(name string) string {
	dir, _ := os.UserConfigDir() // then it is below the current one
	return filepath.Join(dir, "rubus", name)
}

func (t *tool) pack(ctx context.Context, dir, arch string) ([]byte, appconf.Manifest, error) {
	if t.keyFile == "" {
		t.keyFile = userFile(keyName)
		if made, err := appbuild.MakeKey(t.keyFile); err != nil {
			return nil, appconf.Manifest{}, err
		} else if made {
			fmt.Fprintf(t.log, "Your apps are signed with the new key %s. Keep a copy: an upgrade needs the same.\n", t.keyFile)
		}
	}
	key, err := appbuild.ReadKey(t.keyFile)
	if err != nil {
		return nil, appconf.Manifest{}, err
	}
	return appbuild.Pack(ctx, dir, arch, key)
}

func (t *tool) packCommand() *cobra.Command {
	var output, arch string
	command := t.withKey(&cobra.Command{
		Use: "pack [DIRECTORY]", Short: "Build an app's package, to be installed later", Args: cobra.MaximumNArgs(1), Example: "  rubus pack\n  rubus pack examples/thermostat -o thermostat.rpk",
		RunE: func(command *cobra.Command, args []string) error {
			pack, m, err := t.pack(command.Context(), cmp.Or(strings.Join(args, ""), "."), arch)
			if err != nil {
				return err
			}
			output = cmp.Or(output, m.Name+"-"+m.Version+"-"+arch+apppack.Extension)
			if err := durable.WriteFile(output, pack, 0o644); err != nil {
				return err
			}
			fmt.Fprintln(t.out, output)
			return nil
		},
	})
	command.Flags().StringVarP(&output, "output", "o", "", "the `file` to write (default NAME-VERSION-ARCH"+apppack.Extension+")")
	command.Flags().StringVar(&arch, "arch", "arm64", "the device's `GOARCH`")
	return command
}

// packageOf reads a package, or builds the directory's for the device.
func (t *tool) packageOf(ctx context.Context, device *remote.Device, name string) ([]byte, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if info, err := file.Stat(); err != nil || !info.IsDir() {
		return io.ReadAll(io.LimitReader(file, 2*apppack.MaxSize)) // the device refuses one that is too large
	}
	apps, err := remote.Call[packageapi.ListOut](ctx, device, packageapi.Name+".List", none{})
	if err != nil {
		return nil, err
	}
	pack, _, err := t.pack(ctx, name, apps.Arch)
	return pack, err
}

func (t *tool) install(ctx context.Context, device *remote.Device, args []string) (app packageapi.App, err error) {
	pack, err := t.packageOf(ctx, device, cmp.Or(strings.Join(args, ""), "."))
	if err != nil {
		return app, err
	}
	fmt.Fprintf(t.log, "Sending %s for the device to check and unpack\n", plaintext.Bytes(int64(len(pack))))
	if app, err = device.Install(ctx, pack); err != nil {
		return app, err
	}
	fmt.Fprintln(t.out, plaintext.Line(fmt.Sprintf("%s %s is installed. Its permissions: %s.", app.Name, app.Version, cmp.Or(strings.Join(app.Granted, ", "), "none"))))
	if app.Problem != "" {
		return app, errors.New("it cannot run: " + app.Problem)
	}
	return app, nil
}

func (t *tool) installCommand() *cobra.Command {
	return t.withKey(&cobra.Command{
		Use: "install [DIRECTORY | PACKAGE]", Short: "Build an app and install it, with no reboot", Args: cobra.MaximumNArgs(1),
		Example: "  rubus install\n  rubus install -d greenhouse.local thermostat-1.0.0-arm64.rpk",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			_, err := t.install(ctx, device, args)
			return err
		}),
	})
}

func (t *tool) runCommand() *cobra.Command {
	return t.withKey(&cobra.Command{
		Use: "run [DIRECTORY | PACKAGE]", Short: "Install an app, start it, and show its log until Ctrl-C", Args: cobra.MaximumNArgs(1), Example: "  rubus run",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			in := logapi.FollowIn{Filter: new(logapi.Filter)}
			if last, err := remote.Call[logapi.ReadOut](ctx, device, logapi.Name+".Read", logapi.ReadIn{Tail: 1}); err == nil && len(last.Entries) > 0 {
				in.After = last.Entries[0].Index
			}
			app, err := t.install(ctx, device, args)
			if err == nil {
				_, err = remote.Call[none](ctx, device, initapi.Name+".Start", initapi.StartIn{Name: app.Name})
			}
			if in.Filter.Process = app.Name; err != nil {
				return err
			}
			return t.followLog(ctx, device, in)
		}),
	})
}
