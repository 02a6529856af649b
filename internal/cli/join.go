package cli

import (
	"bufio"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/netconf"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/internal/wificonf"
)

const wifiPasswordVariable = "RUBUS_WIFI_PASSWORD"

type joinOptions struct {
	network                     wifiapi.Network
	addressing                  wifiapi.Addressing
	open, wpa3, inHex, saveOnly bool
}

// oneSSID does not repeat the arguments, since the second may be a password.
func oneSSID(command *cobra.Command, args []string) error {
	if len(args) > 1 {
		return errors.New("give only the network's name, in quotes if it has spaces; the password is asked for")
	}
	return cobra.ExactArgs(1)(command, args)
}

func (t *tool) joinCommand() *cobra.Command {
	var o joinOptions
	command := &cobra.Command{
		Use: "join SSID", Short: "Join a network, and save it once it works", Args: oneSSID,
		Long: `Join a network, and save it once it works. If it does not, the device goes back to its saved ones.

The password comes from $` + wifiPasswordVariable + ` or the standard input, so that it stays out of the
shell's history. It is a passphrase, or a raw key of 64 hex digits. Give none to use the one that is saved.`,
		Example: "  rubus wifi join Greenhouse\n  rubus wifi join Shed --open --hidden\n  rubus wifi join Field --adhoc --frequency 2437\n  rubus wifi join Office --save --priority 5 < password.txt",
		RunE: t.onRadio(func(ctx context.Context, device *remote.Device, args []string) error {
			return t.join(ctx, device, args[0], o)
		}),
	}
	flags := command.Flags()
	flags.BoolVar(&o.open, "open", false, "the network has no password")
	flags.BoolVar(&o.wpa3, "wpa3", false, "accept only WPA3, which Rubus cannot join")
	flags.BoolVar(&o.network.Hidden, "hidden", false, "the network answers only when called by name")
	flags.Int64Var(&o.network.Priority, "priority", 0, "of the networks in reach, the highest is joined")
	flags.BoolVar(&o.network.Adhoc, "adhoc", false, "join an open ad-hoc network, or create it")
	flags.Int64Var(&o.network.Frequency, "frequency", 0, "where an ad-hoc network is created, in `MHz` (default 2412)")
	flags.BoolVar(&o.inHex, "hex", false, "SSID is the name's bytes in hex")
	flags.BoolVar(&o.saveOnly, "save", false, "only save it; it need not be in reach")
	addressingFlags(command, &o.addressing.Addresses, &o.addressing.Gateways, &o.addressing.DNS, &o.addressing.LinkLocal)
	command.MarkFlagsMutuallyExclusive("open", "wpa3")
	return t.guarded(command)
}

func (t *tool) readPassword(ctx context.Context) (string, error) {
	if password, set := os.LookupEnv(wifiPasswordVariable); set {
		return password, nil
	}
	read := func() (string, error) {
		line, err := bufio.NewReader(io.LimitReader(t.in, 1024)).ReadString('\n')
		if errors.Is(err, io.EOF) {
			err = nil
		}
		return strings.TrimRight(strings.TrimPrefix(line, "\ufeff"), "\r\n"), err
	}
	if file, ok := t.in.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		state, err := term.GetState(int(file.Fd()))
		if err != nil {
			return "", err
		}
		defer func() { _ = term.Restore(int(file.Fd()), state) }() // after Ctrl-C, too
		defer fmt.Fprintln(t.log)
		fmt.Fprint(t.log, "Password: ")
		read = func() (string, error) {
			password, err := term.ReadPassword(int(file.Fd()))
			return string(password), err
		}
	}
	var password string
	done := make(chan error, 1)
	go func() {
		var err error
		password, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return password, err
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

// request returns what is to be joined: a saved network, if nothing but its name is given.
func (t *tool) request(ctx context.Context, name string, o joinOptions, saved []wifiapi.Saved) (in wifiapi.JoinIn, err error) {
	n := o.network
	if n.SSIDHex = name; !o.inHex {
		n.SSIDHex = hex.EncodeToString([]byte(name))
	}
	if !reflect.DeepEqual(o.addressing, wifiapi.Addressing{}) {
		n.Addressing = &o.addressing
	}
	if o.wpa3 {
		n.Security = wifiapi.SecuritySAE
	}
	if !o.open && !n.Adhoc {
		if n.Password, err = t.readPassword(ctx); err != nil {
			return in, err
		}
		i := slices.IndexFunc(saved, func(s wifiapi.Saved) bool { return strings.EqualFold(s.SSIDHex, n.SSIDHex) || isNamed(s, name) })
		if n.Password == "" && i >= 0 && reflect.DeepEqual(o, joinOptions{inHex: o.inHex}) {
			return wifiapi.JoinIn{ID: saved[i].ID}, nil
		} else if n.Password == "" {
			return in, noPassword(name, saved, i >= 0)
		}
	}
	t.warn(netconf.Doubts(netdapi.Addressing(o.addressing))...)
	n, err = wificonf.Check(n)
	return wifiapi.JoinIn{Network: &n}, err
}

func nearestSaved(name string, saved []wifiapi.Saved) string {
	var names []string
	for _, n := range saved {
		names = append(names, wificonf.SSID(n.SSIDHex))
	}
	return textfile.Suggest(name, names)
}

func noPassword(name string, saved []wifiapi.Saved, isSaved bool) error {
	if near := nearestSaved(name, saved); near != "" && !isSaved {
		return fmt.Errorf("no password was given, and no saved network is named %q%s", name, near)
	}
	return errors.New("no password was given; an open network needs --open")
}

func (t *tool) join(ctx context.Context, device *remote.Device, name string, o joinOptions) error {
	saved, err := savedNetworks(ctx, device)
	if err != nil {
		return err
	}
	in, err := t.request(ctx, name, o, saved)
	if err != nil {
		return err
	}
	if o.saveOnly {
		if o.wpa3 {
			fmt.Fprintln(t.log, "Rubus cannot join with WPA3, so this network is saved but will not be joined.")
		}
		return callWifi(ctx, device, "Add", wifiapi.AddIn{Network: *in.Network})
	}
	fmt.Fprintln(t.log, "Joining")
	var out wifiapi.JoinOut
	err = t.guard(ctx, device, func(ctx context.Context) (err error) {
		out, err = remote.Call[wifiapi.JoinOut](ctx, device, wifiapi.Name+".Join", in)
		return err
	})
	var failure wifiapi.Failure
	if refused, ok := errors.AsType[*overview.CallError](err); ok && refused.Name == (wifiapi.JoinFailed{}).ErrorName() && json.Unmarshal(refused.Parameters, &failure) == nil {
		return errors.New(explain(&failure))
	} else if err != nil {
		return err
	}
	fmt.Fprintf(t.out, "Joined %s as %s.\n", plaintext.Line(out.Link.SSID), plaintext.Line(strings.Join(out.Link.Addresses, ", ")))
	return nil
}
