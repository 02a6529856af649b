package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/rubus-os/rubus/internal/bugreport"
	"github.com/rubus-os/rubus/internal/doctor"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/remote"
)

func (t *tool) doctorCommand() *cobra.Command {
	var output string
	var quick bool
	command := t.asking(t.withJSON(&cobra.Command{
		Use: "doctor", Short: "Try what works on a device, say what to do about the rest, and save a report", Args: cobra.NoArgs,
		Long: `Try what works on a device, say what to do about the rest, and save a report.

The first checks take up to a minute, in which the device goes on with its work. It then asks.
` + doctor.Disturbance + `

The exit status is 1 if a check has failed. The report leaves secrets out, as a bug report does.`,
		Example: "  rubus doctor\n  rubus doctor --yes -d rubus.local\n  rubus doctor --quick --json -o report.zip",
		RunE: t.onDevice(func(ctx context.Context, device *remote.Device, _ []string) error {
			return t.doctor(ctx, device, cmp.Or(output, time.Now().Format("doctor-2006-01-02-150405.zip")), quick)
		}),
	}))
	command.Flags().Lookup("yes").Usage = "run the checks that reboot the device too, and do not ask"
	command.Flags().BoolVar(&quick, "quick", false, "leave those out, and do not ask")
	command.Flags().StringVarP(&output, "output", "o", "", "the report's `file` (default doctor-TIME.zip)")
	command.MarkFlagsMutuallyExclusive("yes", "quick")
	return command
}

func (t *tool) doctor(ctx context.Context, device *remote.Device, output string, quick bool) error {
	exam, err := doctor.Begin(ctx, device)
	if err != nil {
		return err
	}
	exam.Doing = func(what string) { fmt.Fprintln(t.log, what+"...") }
	// The file is made first, so that a place where it cannot be is known before any check.
	err = durable.Write(output, 0o600, func(w io.Writer) error {
		return t.examine(ctx, exam, bugreport.New(w, device), quick)
	})
	if err != nil {
		return err
	}
	report := exam.Report()
	if t.json {
		err = printJSON(t.out, report, true)
	} else {
		report.PrintTail(t.out)
	}
	fmt.Fprintf(t.log, "\nThe report is %s. %s\n", output, lookThrough)
	if failed := report.Count(doctor.Failed); failed > 0 && err == nil {
		err = fmt.Errorf("the device has failed %d of the checks", failed)
	}
	return cmp.Or(ctx.Err(), err)
}

// examine saves what it has found even if it is interrupted, or the device is lost.
func (t *tool) examine(ctx context.Context, exam *doctor.Exam, archive *bugreport.Archive, quick bool) error {
	if !t.json {
		exam.Report().PrintHead(t.out)
		exam.Tell = func(f doctor.Finding) { f.Print(t.out) }
	}
	exam.Look(ctx)
	_ = archive.Gather(ctx, "") // before the reboots; missing.txt tells of a failure
	if !quick && t.mayDisturb(ctx) {
		failed := exam.Report().Count(doctor.Failed)
		if exam.Disturb(ctx); exam.Report().Count(doctor.Failed) > failed {
			_ = archive.Gather(ctx, "at-the-end/") // as above
		}
	} else {
		exam.Spare(`"rubus doctor --yes" runs these too. "rubus doctor --help" says what they do.`)
	}
	text, err := json.MarshalIndent(exam.Report(), "", "  ")
	archive.Add("doctor.json", text)
	archive.Add("doctor.txt", []byte(exam.Report().Text()))
	return cmp.Or(err, archive.Close())
}

// mayDisturb asks only a person at a terminal.
func (t *tool) mayDisturb(ctx context.Context) bool {
	if t.yes {
		return true
	}
	if file, ok := t.in.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) || t.json || ctx.Err() != nil {
		return false
	}
	fmt.Fprintf(t.out, "\n%s\n", doctor.Disturbance)
	defer fmt.Fprintln(t.out)
	return t.confirm(ctx) == nil
}
