package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/api/wifiscanapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/remote"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/internal/wificonf"
)

// onRadio is onDevice for a command that needs the Wi-Fi services. Without them it says why there is no radio.
func (t *tool) onRadio(action func(context.Context, *remote.Device, []string) error) func(*cobra.Command, []string) error {
	return t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
		err := action(ctx, device, args)
		if remote.IsError(err, overview.ErrNoInterface) || remote.IsError(err, overview.ErrUnavailable) {
			if why := device.RadioAbsence(ctx); why != "" {
				return errors.New(why)
			}
		}
		return err
	})
}

func callWifi[In any](ctx context.Context, device *remote.Device, method string, in In) error {
	_, err := remote.Call[none](ctx, device, wifiapi.Name+"."+method, in)
	return err
}

func (t *tool) wifiCommand() *cobra.Command {
	status := func(use, short string) *cobra.Command {
		return t.withJSON(&cobra.Command{Use: use, Short: short, Args: cobra.NoArgs, Example: "  rubus wifi status", RunE: t.onRadio(t.showWifi)})
	}
	setting := func(use, short, example string, args cobra.PositionalArgs, set func(context.Context, *remote.Device, []string) error) *cobra.Command {
		return &cobra.Command{Use: use, Short: short, Args: args, Example: "  rubus wifi " + example, RunE: t.onRadio(set)}
	}
	power := func(word, short string) *cobra.Command {
		change := func(ctx context.Context, device *remote.Device, _ []string) error {
			return callWifi(ctx, device, "SetEnabled", wifiapi.SetEnabledIn{Enabled: word == "on"})
		}
		return t.guarded(setting(word, short, word, cobra.NoArgs, t.guarding(change)))
	}
	command := status("wifi", "Show, join and forget Wi-Fi networks")
	command.Example = "  rubus wifi scan\n  rubus wifi join Greenhouse\n  rubus wifi check wifi.json"
	command.AddCommand(status("status", "Show the connection and the saved networks"), t.joinCommand(), t.checkCommand(), t.firmwareCommand(),
		t.withJSON(setting("scan", "List the access points in reach", "scan", cobra.NoArgs, t.showScan)),
		t.guarded(setting("forget SSID", "Forget a saved network, and leave it", "forget Greenhouse", cobra.ExactArgs(1), t.guarding(forget))),
		power("on", "Switch Wi-Fi on"), power("off", "Switch Wi-Fi off, also after a reboot"),
		setting("region COUNTRY", "Set the country whose rules the radio follows", "region DE", cobra.ExactArgs(1), setRegion))
	return command
}

func setRegion(ctx context.Context, device *remote.Device, args []string) error {
	region, err := wificonf.CheckRegion(args[0])
	if err != nil {
		return err
	} else if doubt := wificonf.DoubtRegion(region); doubt != "" {
		return fmt.Errorf("nothing was changed: %s", doubt)
	}
	return callWifi(ctx, device, "SetRegion", wifiapi.SetRegionIn{Region: region})
}

func savedNetworks(ctx context.Context, device *remote.Device) ([]wifiapi.Saved, error) {
	out, err := remote.Call[wifiapi.ListOut](ctx, device, wifiapi.Name+".List", none{})
	return out.Networks, err
}

// isNamed accepts a name as it is, or as it is shown.
func isNamed(n wifiapi.Saved, name string) bool {
	return n.SSID == name || wificonf.SSID(n.SSIDHex) == name
}

func forget(ctx context.Context, device *remote.Device, args []string) error {
	networks, err := savedNetworks(ctx, device)
	near := nearestSaved(args[0], networks)
	if networks = slices.DeleteFunc(networks, func(n wifiapi.Saved) bool { return !isNamed(n, args[0]) }); err == nil && len(networks) == 0 {
		err = fmt.Errorf(`no saved network is named %q%s; "rubus wifi" lists them`, args[0], near)
	}
	for _, n := range networks {
		err = cmp.Or(err, callWifi(ctx, device, "Forget", wifiapi.ForgetIn{ID: n.ID}))
	}
	return err
}

// driverRows has what a report from a new board needs.
func driverRows(s wifiapi.Status) (rows [][]string) {
	if r := s.Radio; r != nil && r.Driver != "" {
		text := strings.TrimSpace(r.Driver + " " + r.Version)
		if r.Firmware != "" {
			text += ", firmware " + r.Firmware
		}
		if r.Reloads > 0 {
			text += fmt.Sprintf("; reloads in the last 24 hours: %d", r.Reloads)
		}
		rows = append(rows, []string{"Driver", text})
	}
	if s.Link != nil && s.Link.Handshake != "" {
		rows = append(rows, []string{"Handshake", "on the " + string(s.Link.Handshake)})
	} else if s.Handshake != "" {
		rows = append(rows, []string{"Handshake", "last worked on the " + string(s.Handshake)})
	}
	return rows
}

func explain(f *wifiapi.Failure) string {
	if f == nil {
		return ""
	}
	return strings.ReplaceAll(string(f.Reason), "_", " ") + ": " + f.Detail
}

func (t *tool) showWifi(ctx context.Context, device *remote.Device, _ []string) error {
	out, err := remote.Call[wifiapi.GetStatusOut](ctx, device, wifiapi.Name+".GetStatus", none{})
	if err != nil {
		return err
	}
	networks, err := savedNetworks(ctx, device)
	if err != nil {
		return err
	}
	s := out.Status
	if t.json {
		return printJSON(t.out, struct {
			wifiapi.Status
			Networks []wifiapi.Saved `json:"networks"`
		}{s, append([]wifiapi.Saved{}, networks...)}, true)
	}
	rows := [][]string{{"Wi-Fi", fmt.Sprintf("%s, %s", s.State, strings.ReplaceAll(string(s.Connection), "_", " "))}}
	if l := s.Link; l != nil {
		rows = append(rows, []string{"Network", fmt.Sprintf("%s (%s, %d MHz)", l.SSID, l.BSSID, l.Frequency)}, []string{"Addresses", strings.Join(l.Addresses, ", ")})
	}
	if m := s.Signal; m != nil {
		text := fmt.Sprintf("%d dBm, %.0f Mbit/s", m.Strength, float64(m.Rate)/1e6)
		if m.Noise != 0 {
			text += fmt.Sprintf(", noise %d dBm", m.Noise)
		}
		rows = append(rows, []string{"Signal", text})
	}
	rows = append(rows, []string{"Radio", fmt.Sprintf("%s %s, region %s, power save %s", s.Interface, s.MAC, cmp.Or(s.Region, "not set"), map[bool]string{true: "on", false: "off"}[s.PowerSave])})
	rows = append(rows, driverRows(s)...)
	if s.Failure != nil {
		rows = append(rows, []string{"Failure", s.Failure.SSID + ": " + explain(s.Failure)})
	}
	for _, problem := range s.Problems {
		rows = append(rows, []string{"Problem", problem})
	}
	overview.Table(t.out, rows...)
	if len(networks) == 0 {
		fmt.Fprintln(t.out, "\nNo network is saved. \"rubus wifi join\" adds one.")
		return nil
	}
	rows = [][]string{{"SAVED", "SECURITY", "PRIORITY", ""}}
	for _, n := range networks {
		notes := remarks(when(n.Hidden, "hidden"), when(n.Adhoc, "ad hoc"), when(!n.Enabled, "disabled"),
			showLimits(n.Limits), explain(n.Failure))
		rows = append(rows, []string{n.SSID, string(n.Security), fmt.Sprint(n.Priority), notes})
	}
	fmt.Fprintln(t.out)
	overview.Table(t.out, rows...)
	return nil
}

func showLimits(l *wifiapi.Limits) string {
	if l == nil {
		return ""
	}
	return remarks(when(len(l.Frequencies) > 0, "only on "+strings.Trim(fmt.Sprint(l.Frequencies), "[]")+" MHz"),
		when(len(l.Only) > 0, "only at "+strings.Join(l.Only, " ")),
		when(len(l.Never) > 0, "never at "+strings.Join(l.Never, " ")))
}

func when(holds bool, text string) string { return map[bool]string{true: text}[holds] }

func remarks(texts ...string) string {
	return strings.Join(slices.DeleteFunc(texts, func(text string) bool { return text == "" }), "; ")
}

func (t *tool) showScan(ctx context.Context, device *remote.Device, _ []string) error {
	out, err := remote.Call[wifiscanapi.ScanOut](ctx, device, wifiscanapi.Name+".Scan", none{})
	if err != nil {
		return err
	}
	if t.json {
		return printJSON(t.out, out.Result, true)
	}
	rows := [][]string{{"SSID", "SIGNAL", "FREQUENCY", "SECURITY", "BSSID", ""}}
	for _, ap := range out.Result.AccessPoints {
		rows = append(rows, []string{
			ap.SSID, fmt.Sprint(ap.Signal, " dBm"), fmt.Sprint(ap.Frequency, " MHz"), ap.Security, ap.BSSID,
			remarks(when(ap.SSID == "", "hidden"), when(ap.Adhoc, "ad hoc"), when(!ap.Supported, "not supported")),
		})
	}
	overview.Table(t.out, rows...)
	return nil
}

// A checked network is one of a settings file, without its secret.
type checked struct {
	SSID      string `json:"ssid"`
	SSIDHex   string `json:"ssid_hex"`
	Security  string `json:"security"`
	Key       string `json:"key"`
	Hidden    bool   `json:"hidden"`
	Priority  int64  `json:"priority"`
	Disabled  bool   `json:"disabled,omitempty"`
	Adhoc     bool   `json:"adhoc,omitempty"`
	Frequency int64  `json:"frequency,omitempty"`

	Addressing *wifiapi.Addressing `json:"addressing,omitempty"`
	Limits     *wifiapi.Limits     `json:"limits,omitempty"`
}

func (t *tool) checkCommand() *cobra.Command {
	return &cobra.Command{
		Use: "check FILE", Short: "Check a wifi.json or wpa_supplicant.conf, and print what it means", Args: cobra.ExactArgs(1), Example: "  rubus wifi check wifi.json",
		RunE: func(_ *cobra.Command, args []string) error {
			file, err := textfile.Read(args[0])
			if err != nil {
				return err
			}
			settings, err := wificonf.Parse(file)
			if err != nil {
				return err
			}
			networks := []checked{}
			for _, n := range settings.Networks {
				key := cmp.Or(when(n.Password == "", "none"), when(wificonf.HasRawKey(n), "raw"), "passphrase")
				networks = append(networks, checked{
					wificonf.Show(n.SSIDHex), n.SSIDHex, string(n.Security), key, n.Hidden, n.Priority, n.Disabled,
					n.Adhoc, n.Frequency, n.Addressing, n.Limits,
				})
			}
			return printJSON(t.out, struct {
				Region   string          `json:"region"`
				Networks []checked       `json:"networks"`
				Skipped  []wificonf.Note `json:"skipped"`
				Warnings []wificonf.Note `json:"warnings,omitempty"`
			}{settings.Region, networks, append([]wificonf.Note{}, settings.Skipped...), settings.Warnings}, true)
		},
	}
}
