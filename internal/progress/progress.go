// Package progress shows how far a long task has come.
package progress

import (
	"fmt"
	"io"
	"os"

	"golang.org/x/term"

	"github.com/rubus-os/rubus/internal/plaintext"
)

// Meter counts the bytes written to it. On a terminal it rewrites one line;
// elsewhere it prints one for each quarter.
type Meter struct {
	out         io.Writer
	label       string
	total, done int64
	terminal    bool
	shown       int64 // percent
	next        string
}

func isTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// New returns a meter for a task of total bytes.
func New(out io.Writer, label string, total int64) *Meter {
	return &Meter{out: out, label: label, total: max(total, 1), terminal: isTerminal(out)}
}

// Then names the stage that follows the last byte, so that "100%" does not stand while that lasts.
func (m *Meter) Then(stage string) *Meter {
	m.next = stage
	return m
}

func (m *Meter) Write(p []byte) (int, error) {
	m.done += int64(len(p))
	percent := min(100*m.done/m.total, 100)
	if percent == m.shown || (!m.terminal && percent/25 == m.shown/25) {
		return len(p), nil
	}
	end := "\n"
	if m.shown = percent; m.terminal && percent < 100 {
		end = "\r"
	}
	fmt.Fprintf(m.out, "%s: %3d%% of %s%s", m.label, percent, plaintext.Bytes(m.total), end)
	if percent == 100 && m.next != "" {
		fmt.Fprintln(m.out, m.next)
	}
	return len(p), nil
}
