package cli

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rubus-os/rubus/api/dropboxapi"
	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/remote"
)

// followTail is how many earlier lines -f begins with, unless -n says otherwise.
const followTail = 100

func (t *tool) logsCommand() *cobra.Command {
	var follow bool
	var level string
	in := logapi.ReadIn{Filter: new(logapi.Filter)}
	command := t.withJSON(&cobra.Command{
		Use: "logs [NAME]", Short: `Show the log, or that of one process or of "kernel"`, Args: cobra.MaximumNArgs(1),
		Example: "  rubus logs -f thermometer\n  rubus logs --boot -1 --level warning\n  rubus logs -n 20 kernel",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			in.Filter.Process, in.Filter.Level = strings.Join(args, ""), logapi.Level(level)
			switch {
			case !follow:
				return t.readLog(ctx, device, in)
			case in.Boot != 0:
				return errors.New("only this boot can be followed")
			case in.Tail == 0:
				in.Tail = followTail
			}
			if err := unknownProcess(ctx, device, in.Filter.Process); err != nil { // it may be installed meanwhile
				t.warn(err.Error())
			}
			return t.followLog(ctx, device, logapi.FollowIn{Filter: in.Filter, Tail: in.Tail})
		}),
	})
	flags := command.Flags()
	flags.BoolVarP(&follow, "follow", "f", false, "go on with new lines, across reboots, until Ctrl-C")
	flags.Int64VarP(&in.Boot, "boot", "b", 0, "the boot: 0 is this one, -1 the one before; above 0, its `number`")
	flags.Int64VarP(&in.Tail, "lines", "n", 0, "begin this `many` lines from the end")
	flags.StringVar(&level, "level", "", "leave out what is below this `level`: debug, info, warning or error")
	flags.StringVar(&in.Filter.Contains, "grep", "", "only lines that hold this `text`, in any case")
	return command
}

func (t *tool) readLog(ctx context.Context, device *remote.Device, in logapi.ReadIn) error {
	for found := false; ; {
		out, err := remote.Call[logapi.ReadOut](ctx, device, logapi.Name+".Read", in)
		if remote.IsError(err, logapi.NoSuchBoot{}.ErrorName()) {
			return logapi.NoSuchBoot{Boot: in.Boot}
		}
		if err := errors.Join(err, t.printEntries(out.Entries)); err != nil {
			return err
		}
		if found = found || len(out.Entries) > 0; out.Next == 0 && found {
			return nil
		} else if out.Next == 0 {
			return unknownProcess(ctx, device, in.Filter.Process)
		}
		in.After, in.Tail = out.Next, 0
	}
}

func (t *tool) followLog(ctx context.Context, device *remote.Device, in logapi.FollowIn) error {
	bootID := ""
	for first := true; ; first = false {
		status, err := device.Status(ctx)
		if err == nil {
			if bootID != status.BootID && !first {
				fmt.Fprintln(t.log, "The device has rebooted.")
				in.After, in.Tail = 0, 0
			}
			bootID = status.BootID
			err = t.followOnce(ctx, device, &in)
		}
		if ctx.Err() == nil && err != nil && (!remote.Away(err) || bootID == "") {
			return err
		}
		if !process.Sleep(ctx, time.Second) {
			return nil
		}
	}
}

// followOnce prints entries until the stream breaks, and moves in on as it does.
func (t *tool) followOnce(ctx context.Context, device *remote.Device, in *logapi.FollowIn) error {
	for out, err := range remote.Stream[logapi.FollowOut](ctx, device, logapi.Name+".Follow", *in) {
		if err := errors.Join(err, t.printEntries(out.Entries)); err != nil {
			return err
		}
		if len(out.Entries) > 0 {
			in.After, in.Tail = out.Entries[len(out.Entries)-1].Index, 0
		}
	}
	return nil
}

func (t *tool) printEntries(entries []logapi.Entry) (err error) {
	for _, e := range entries {
		source, level := e.Process, ""
		if e.Run != 0 {
			source += "#" + strconv.FormatInt(e.Run, 10)
		}
		if e.Level != logapi.LevelInfo {
			level = string(e.Level) + ": "
		}
		if t.json {
			err = printJSON(t.out, e, false)
		} else {
			_, err = fmt.Fprintln(t.out, time.UnixMicro(e.TimeMicros).Format(time.StampMilli), plaintext.Line(source+" "+level+e.Text))
		}
		if err != nil {
			break
		}
	}
	return err
}

func (t *tool) reportsCommand() *cobra.Command {
	return t.withJSON(&cobra.Command{
		Use: "reports [ID]", Short: "List the crashes, hangs and reboots, or show one", Args: cobra.MaximumNArgs(1),
		Example: "  rubus reports\n  rubus reports 12",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, args []string) error {
			if len(args) > 0 {
				return t.showReport(ctx, device, args[0])
			}
			out, err := remote.Call[dropboxapi.ListOut](ctx, device, dropboxapi.Name+".List", none{})
			if err != nil {
				return err
			}
			if t.json {
				return printJSON(t.out, out, true)
			}
			t.printReports(out.Reports...)
			return nil
		}),
	})
}

func (t *tool) showReport(ctx context.Context, device *remote.Device, number string) error {
	id, err := strconv.ParseInt(number, 10, 64)
	if err != nil {
		return fmt.Errorf("%q is not the number of a report", number)
	}
	out, err := remote.Call[dropboxapi.GetOut](ctx, device, dropboxapi.Name+".Get", dropboxapi.GetIn{ID: id})
	if err != nil {
		return err
	}
	if t.json {
		return printJSON(t.out, out, true)
	}
	t.printReports(out.Report)
	fmt.Fprintf(t.out, "\n%s\n", plaintext.Block(strings.TrimSpace(out.Text)))
	return nil
}

func (t *tool) printReports(reports ...dropboxapi.Report) {
	rows := [][]string{{"ID", "TIME", "BOOT", "KIND", "SUBJECT", "SUMMARY"}}
	for _, r := range reports {
		rows = append(rows, []string{fmt.Sprint(r.ID), time.UnixMicro(r.TimeMicros).Format(time.DateTime), fmt.Sprint(r.Boot), r.Tag, r.Subject, r.Summary})
	}
	overview.Table(t.out, rows...)
}
