package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/internal/datatar"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/rescue"
	"github.com/rubus-os/rubus/internal/splice"
)

func (t *tool) pullCommand() *cobra.Command {
	var output string
	command := &cobra.Command{
		Use: "pull APP [PATH]", Short: "Copy a file, or what is in a directory, from an app's home", Args: cobra.RangeArgs(1, 2),
		Example: "  rubus pull thermostat\n  rubus pull thermostat history.csv -o .",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			archive, err := device.Data(ctx, args[0], append(args, "")[1], nil)
			if err != nil {
				return err
			}
			defer archive.Close()
			output = cmp.Or(output, args[0]+"-data")
			if err := os.MkdirAll(output, 0o700); err != nil {
				return err
			}
			root, err := os.OpenRoot(output)
			if err != nil {
				return err
			}
			defer root.Close()
			files, err := datatar.Read(archive, root, ".", -1)
			partial, isPartial := errors.AsType[*datatar.PartialError](err)
			if errors.Is(err, io.ErrUnexpectedEOF) {
				return errors.New("the copy broke off, as when a file shrinks; stop the app, and try again")
			} else if err != nil && !isPartial {
				return err
			}
			fmt.Fprintf(t.out, "Files copied to %s: %d\n", output, files)
			if isPartial {
				fmt.Fprintf(t.out, "These are missing, or are in part in NAME%s:\n", rescue.DamagedSuffix)
				t.printGaps(partial.Gaps, "")
			}
			return err
		}),
	}
	command.Flags().StringVarP(&output, "output", "o", "", "the `directory` to copy into (default APP-data)")
	return command
}

func (t *tool) pushCommand() *cobra.Command {
	return &cobra.Command{
		Use: "push APP FILE [DIRECTORY]", Short: "Copy a file, or what is in a directory, into an app's home", Args: cobra.RangeArgs(2, 3),
		Example: "  rubus push thermostat schedule.json\n  rubus push thermostat ./sounds sounds",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			source, err := filepath.Abs(args[1])
			if err == nil {
				source, err = filepath.EvalSymlinks(source)
			}
			if err != nil {
				return err
			}
			root, err := os.OpenRoot(filepath.Dir(source))
			if err != nil {
				return err
			}
			defer root.Close()
			reader, writer := io.Pipe()
			defer reader.Close()
			go func() { writer.CloseWithError(datatar.Write(writer, root, filepath.Base(source))) }()
			answer, err := device.Data(ctx, args[0], append(args, "")[2], reader)
			if err != nil {
				return err
			}
			return answer.Close()
		}),
	}
}

func (t *tool) forwardCommand() *cobra.Command {
	return &cobra.Command{
		Use: "forward [LOCAL] PORT", Short: "Lead a port on this computer's loopback to one on the device's, until Ctrl-C", Args: cobra.RangeArgs(1, 2),
		Example: "  rubus forward 6060\n  rubus forward 9000 8080",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			local, localErr := strconv.ParseUint(args[0], 10, 16)
			port, err := strconv.ParseUint(args[len(args)-1], 10, 16)
			if localErr != nil || err != nil || port == 0 {
				return errors.New("a port is a number from 1 to 65535")
			}
			if _, err := device.Status(ctx); err != nil {
				return err
			}
			listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: int(local)})
			if err != nil {
				return err
			}
			defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
			fmt.Fprintf(t.out, "%s leads to port %d of the device.\n", listener.Addr(), port)
			for printing := new(sync.Mutex); ; {
				near, err := listener.Accept()
				if ctx.Err() != nil {
					return nil
				} else if err != nil {
					return err
				}
				go func() {
					defer near.Close()
					far, err := device.Forward(ctx, uint16(port))
					if err != nil {
						printing.Lock()
						defer printing.Unlock()
						fmt.Fprintln(t.log, "rubus:", plaintext.Line(err.Error()))
						return
					}
					defer far.Close()
					splice.Join(near, far)
				}()
			}
		}),
	}
}
