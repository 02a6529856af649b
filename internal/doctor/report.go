package doctor

import (
	"fmt"
	"io"
	"strings"

	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
)

// Report is all that an exam has found.
type Report struct {
	Hostname string            `json:"hostname"`
	Model    string            `json:"model"`
	Build    string            `json:"build"`
	Kernel   string            `json:"kernel"`
	Machine  *overview.Machine `json:"machine,omitempty"`
	Findings []Finding         `json:"findings"`
	// ByHand lists what only a person can try.
	ByHand []string `json:"by_hand"`
}

var byHand = []string{
	"See that the activity LED flashes once in 3 s.",
	"Pull the cable: the page should answer through Wi-Fi.",
	"Restart the access point: the device should come back.",
	"Compare the sensors' values with another instrument.",
	`Pull the plug during "rubus update", and during its trial: the old build should come back.`,
}

// Count returns the number of findings with an outcome.
func (r Report) Count(outcome Outcome) (n int) {
	for _, f := range r.Findings {
		if f.Outcome == outcome {
			n++
		}
	}
	return n
}

// PrintHead says which device this is.
func (r Report) PrintHead(w io.Writer) {
	board := r.Model
	if m := r.Machine; m != nil && m.Revision != "" {
		board += ", revision " + m.Revision
	}
	if m := r.Machine; m != nil && m.Bootloader != "" {
		board += ", boot loader of " + m.Bootloader
	}
	overview.Table(w, []string{"Device", fmt.Sprintf("%s (%s)", r.Hostname, board)}, []string{"Build", r.Build}, []string{"Kernel", r.Kernel})
	fmt.Fprintln(w)
}

// Print writes a finding for people.
func (f Finding) Print(w io.Writer) {
	const columns = "%-9s%-16s%s\n"
	outcome := string(f.Outcome)
	if f.Outcome == Failed {
		outcome = strings.ToUpper(outcome)
	}
	fmt.Fprintf(w, columns, outcome, f.Check, plaintext.Line(f.Detail))
	if f.Remedy != "" {
		fmt.Fprintf(w, columns, "", "", "→ "+plaintext.Line(f.Remedy))
	}
}

// PrintTail sums the findings up, and says what is left to do.
func (r Report) PrintTail(w io.Writer) {
	fmt.Fprintf(w, "\n%d ok, %s, %d failed, %d absent, %d skipped.\n\nLeft to try by hand:\n",
		r.Count(OK), count(r.Count(Warning), "warning"), r.Count(Failed), r.Count(Absent), r.Count(Skipped))
	for _, step := range r.ByHand {
		fmt.Fprintln(w, " ", step)
	}
}

// Text returns the whole report for people.
func (r Report) Text() string {
	var text strings.Builder
	r.PrintHead(&text)
	for _, f := range r.Findings {
		f.Print(&text)
	}
	r.PrintTail(&text)
	return text.String()
}
