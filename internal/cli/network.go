package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/api/connectivityapi"
	"github.com/rubus-os/rubus/api/ethernetapi"
	"github.com/rubus-os/rubus/api/netdapi"
	"github.com/rubus-os/rubus/api/netstatsapi"
	"github.com/rubus-os/rubus/api/timeapi"
	"github.com/rubus-os/rubus/internal/netconf"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/remote"
)

func addressingFlags(command *cobra.Command, addresses, gateways, dns *[]string, linkLocal *bool) {
	command.Flags().StringSliceVar(addresses, "address", nil, "a static `address`, such as 192.168.1.5/24")
	command.Flags().StringSliceVar(gateways, "gateway", nil, "the router's `address`")
	command.Flags().StringSliceVar(dns, "dns", nil, "a name server's `address`")
	command.Flags().BoolVar(linkLocal, "link-local", false, "pick an address in 169.254.0.0/16 in place of DHCP")
}

func (t *tool) warn(warnings ...string) {
	for _, warning := range warnings {
		fmt.Fprintln(t.log, "Warning:", plaintext.Line(warning))
	}
}

// calling makes the action of a command that is one call, with nothing to print.
func calling[In any](t *tool, method string, in func(args []string) (In, error)) func(*cobra.Command, []string) error {
	return t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
		parameters, err := in(args)
		if err == nil {
			_, err = remote.Call[none](ctx, device, method, parameters)
		}
		return err
	})
}

func (t *tool) networkCommand() *cobra.Command {
	command := t.withJSON(&cobra.Command{
		Use: "network", Short: "Show the networks, and which one traffic takes", Args: cobra.NoArgs,
		Example: "  rubus network\n  rubus network set eth0 --address 192.168.1.5/24 --gateway 192.168.1.1 --dns 192.168.1.1", RunE: t.onDevice(t.showNetworks),
	})
	var a ethernetapi.Addressing
	set := &cobra.Command{
		Use: "set INTERFACE", Short: "Set how a wired interface gets its addresses; with no flag, by DHCP", Args: cobra.ExactArgs(1),
		Example: "  rubus network set eth0 --address 192.168.1.5/24 --gateway 192.168.1.1 --dns 192.168.1.1\n  rubus network set eth0",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			t.warn(netconf.Doubts(netdapi.Addressing(a))...)
			return t.configure(ctx, device, ethernetapi.ConfigureIn{Name: args[0], Addressing: a})
		}),
	}
	addressingFlags(set, &a.Addresses, &a.Gateways, &a.DNS, &a.LinkLocal)
	set.Flags().BoolVar(&a.Unmanaged, "unmanaged", false, "leave the interface to another program")
	command.AddCommand(t.guarded(set), t.keepCommand(), &cobra.Command{
		Use: "validate [URL]", Short: "Check each network with a URL too; without one, only its gateway", Args: cobra.MaximumNArgs(1),
		Example: "  rubus network validate http://example.com/generate_204",
		RunE: calling(t, connectivityapi.Name+".SetValidationURL", func(args []string) (connectivityapi.SetValidationURLIn, error) {
			return connectivityapi.SetValidationURLIn{URL: strings.Join(args, "")}, nil
		}),
	})
	return command
}

func (t *tool) showNetworks(ctx context.Context, device *remote.Device, _ []string) error {
	out, err := remote.Call[connectivityapi.GetStatusOut](ctx, device, connectivityapi.Name+".GetStatus", none{})
	if err != nil {
		return err
	}
	stats, err := remote.Call[netstatsapi.GetOut](ctx, device, netstatsapi.Name+".Get", none{})
	if err != nil {
		return err
	}
	if t.json {
		return printJSON(t.out, struct {
			Status connectivityapi.Status  `json:"status"`
			Usage  []netstatsapi.Interface `json:"usage"`
		}{out.Status, stats.Interfaces}, true)
	}
	list := func(values []string) string { return strings.Join(values, ", ") }
	for _, n := range out.Status.Networks {
		rows := [][]string{{n.Interface, remarks(string(n.Transport), when(n.Default, "default"), strings.ReplaceAll(string(n.Validation), "_", " "), n.Detail, n.Portal)}}
		for _, row := range [][]string{{"  Addresses", list(n.Addresses)}, {"  Gateways", list(n.Gateways)}, {"  DNS", list(n.DNS)}, {"  Name", n.LocalName}} {
			if row[1] != "" {
				rows = append(rows, row)
			}
		}
		overview.Table(t.out, rows...)
		fmt.Fprintln(t.out)
	}
	rows := [][]string{{"INTERFACE", "RECEIVED", "SENT", "SINCE"}}
	for _, i := range stats.Interfaces {
		rows = append(rows, []string{i.Name, plaintext.Bytes(i.Total.Received), plaintext.Bytes(i.Total.Sent), time.UnixMicro(i.SinceMicros).Format(time.DateOnly)})
	}
	overview.Table(t.out, rows...)
	return nil
}

func (t *tool) timeCommand() *cobra.Command {
	command := t.withJSON(&cobra.Command{
		Use: "time", Short: "Show the clock, and whether it is synchronised", Args: cobra.NoArgs,
		Example: "  rubus time\n  rubus time zone Europe/Berlin", RunE: t.onDevice(t.showTime),
	})
	var off bool
	servers := &cobra.Command{
		Use: "servers [HOST...]", Short: "Set the time servers; with none, those of DHCP and public ones", Example: "  rubus time servers ntp.example.com\n  rubus time servers --off",
		RunE: calling(t, timeapi.Name+".SetServers", func(args []string) (timeapi.SetServersIn, error) {
			return timeapi.SetServersIn{Automatic: !off, Servers: args}, nil
		}),
	}
	servers.Flags().BoolVar(&off, "off", false, "ask no time server")
	command.AddCommand(servers, &cobra.Command{
		Use: "zone NAME", Short: "Set the time zone", Args: cobra.ExactArgs(1), Example: "  rubus time zone Europe/Berlin",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			_, err := remote.Call[none](ctx, device, timeapi.Name+".SetZone", timeapi.SetZoneIn{Zone: args[0]})
			return withNearestZone(args[0], err)
		}),
	}, &cobra.Command{
		Use: "set [TIME]", Short: "Set the clock, by default to this computer's", Args: cobra.MaximumNArgs(1), Example: "  rubus time set\n  rubus time set 2027-01-31T12:00:00+01:00",
		RunE: calling(t, timeapi.Name+".SetTime", func(args []string) (in timeapi.SetTimeIn, err error) {
			now := time.Now()
			if len(args) > 0 {
				if now, err = time.Parse(time.RFC3339, args[0]); err != nil {
					return in, errors.New("the time must be like 2027-01-31T12:00:00+01:00")
				}
			}
			return timeapi.SetTimeIn{NowMicros: now.UnixMicro()}, nil
		}),
	})
	return command
}

func (t *tool) showTime(ctx context.Context, device *remote.Device, _ []string) error {
	out, err := remote.Call[timeapi.GetStatusOut](ctx, device, timeapi.Name+".GetStatus", none{})
	if err != nil {
		return err
	}
	s := out.Status
	if t.json {
		return printJSON(t.out, s, true)
	}
	rows := [][]string{
		{"Time", time.UnixMicro(s.NowMicros).In(time.FixedZone("", int(s.ZoneOffset))).Format("2006-01-02 15:04:05 -07:00 ") + s.Zone},
		{"Clock", describeClock(s)},
		{"Servers", cmp.Or(when(!s.Automatic, "none is asked"), strings.Join(s.Servers, ", "), "those of DHCP, and public ones if there is a gateway")},
	}
	if s.Rtc != nil {
		rows = append(rows, []string{"Real-time clock", describeRTC(*s.Rtc)})
	}
	if s.Problem != "" {
		rows = append(rows, []string{"Problem", s.Problem})
	}
	overview.Table(t.out, rows...)
	return nil
}
