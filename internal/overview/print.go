package overview

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/plaintext"
)

// Table writes rows in columns. Whatever the cells hold stays text.
func Table(w io.Writer, rows ...[]string) {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for _, cell := range row {
			fmt.Fprint(table, strings.ReplaceAll(plaintext.Line(cell), "\t", " "), "\t")
		}
		fmt.Fprintln(table)
	}
	_ = table.Flush() // into a string
	for line := range strings.Lines(text.String()) {
		fmt.Fprintln(w, strings.TrimRight(line, " \n"))
	}
}

// Print writes the status for people.
func (s Status) Print(w io.Writer) {
	for _, warning := range s.Warnings {
		fmt.Fprintf(w, "Warning: %s\n  %s\n\n", plaintext.Line(warning.Summary), plaintext.Line(warning.Remedy))
	}
	perm := "not available"
	if s.PermTotal > 0 {
		perm = fmt.Sprintf("%s free of %s", plaintext.Bytes(s.PermAvail), plaintext.Bytes(s.PermTotal))
	}
	total := s.Meminfo["MemTotal"]
	Table(w,
		[]string{"Device", fmt.Sprintf("%s (%s)", s.Hostname, s.Model)},
		[]string{"Boot", fmt.Sprintf("phase %d, up for %v", s.BootPhase, time.Duration(s.UptimeSeconds)*time.Second)},
		[]string{"Last reboot", s.LastReboot},
		[]string{"Build", s.BuildTimestamp},
		[]string{"Update", DescribeUpdate(s.Update)},
		[]string{"Kernel", s.Kernel},
		[]string{"Memory", fmt.Sprintf("%s used of %s", plaintext.Bytes(total-s.Meminfo["MemAvailable"]), plaintext.Bytes(total))},
		[]string{"/perm", perm},
		[]string{"Addresses", strings.Join(slices.Concat(s.PrivateAddrs, s.PublicAddrs), " ")},
	)
	rows := [][]string{{"PROCESS", "STATE", "PID", "RESTARTS", "MEMORY", ""}}
	for _, p := range s.Processes {
		pid, memory, note := "-", "-", ""
		if p.Pid != 0 {
			pid, memory = fmt.Sprint(p.Pid), plaintext.Bytes(p.Memory)
		}
		if len(p.WaitingFor) > 0 {
			note = "waits for " + strings.Join(p.WaitingFor, ", ")
		} else if p.LastExit != "" {
			note = "last run: " + p.LastExit
		}
		rows = append(rows, []string{p.Name, string(p.State), pid, fmt.Sprint(p.Restarts), memory, note})
	}
	fmt.Fprintln(w)
	Table(w, rows...)
	for _, p := range s.Processes {
		if len(p.LastLines) > 0 && p.State != initapi.StateRunning {
			fmt.Fprintf(w, "\nThe last lines of %s:\n  %s\n", plaintext.Line(p.Name), plaintext.Block(strings.Join(p.LastLines, "\n  ")))
		}
	}
}

// DescribeUpdate says in a line how the latest update stands.
func DescribeUpdate(u *initapi.Update) string {
	if u == nil {
		return "none"
	}
	switch u.State {
	case initapi.UpdateStatePending:
		return fmt.Sprintf("build %s is tried at the next reboot", u.Build)
	case initapi.UpdateStateTrial:
		return "on trial: " + u.Reason
	case initapi.UpdateStateRolledBack:
		return fmt.Sprintf("build %s was rolled back, because %s", u.Build, u.Reason)
	}
	if u.Previous != "" {
		return fmt.Sprintf("%s; a rollback goes to build %s", u.State, u.Previous)
	}
	return string(u.State)
}
