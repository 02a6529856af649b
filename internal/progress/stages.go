package progress

import (
	"fmt"
	"io"
	"time"

	"github.com/rubus-os/rubus/internal/plaintext"
)

// How often the detail of a stage is shown anew.
const (
	terminalEvery = 200 * time.Millisecond
	logEvery      = 10 * time.Second
)

// Stages shows the stage that a task is in, each on a line of its own. On a
// terminal that line is rewritten; elsewhere it is repeated now and then.
type Stages struct {
	out      io.Writer
	terminal bool
	stage    string
	shown    time.Time
}

// NewStages returns one that has shown nothing.
func NewStages(out io.Writer) *Stages { return &Stages{out: out, terminal: isTerminal(out)} }

func (s *Stages) every() time.Duration {
	if s.terminal {
		return terminalEvery
	}
	return logEvery
}

// Show says which stage the task is in, and how far that is. The detail may be empty.
func (s *Stages) Show(stage, detail string) {
	if stage != s.stage {
		s.Close()
	} else if time.Since(s.shown) < s.every() {
		return
	}
	s.stage, s.shown = stage, time.Now()
	if detail != "" {
		stage += ": " + detail
	}
	if s.terminal {
		fmt.Fprintf(s.out, "\r%s\x1b[K", stage)
	} else {
		fmt.Fprintln(s.out, stage)
	}
}

// Close ends the line.
func (s *Stages) Close() {
	if s.terminal && s.stage != "" {
		fmt.Fprintln(s.out)
	}
	s.stage = ""
}

// Counting returns a writer that shows how many bytes it has been given, unless that is over in a moment.
func (s *Stages) Counting(stage string) io.Writer {
	return &counter{stages: s, stage: stage, start: time.Now()}
}

type counter struct {
	stages *Stages
	stage  string
	start  time.Time
	bytes  int64
}

func (c *counter) Write(p []byte) (int, error) {
	if c.bytes += int64(len(p)); time.Since(c.start) >= time.Second {
		c.stages.Show(c.stage, plaintext.Bytes(c.bytes))
	}
	return len(p), nil
}
