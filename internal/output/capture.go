package output

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/plaintext"
)

const (
	// maxLine is where a longer line is split.
	maxLine = 4 << 10
	// A run may write burst bytes at once and sustainedRate bytes a second after
	// that. Lines beyond are dropped and counted, which protects the card and
	// the other processes' lines.
	burst         = 512 << 10
	sustainedRate = 16 << 10
	// maxCrash is how much of a crash report is kept. The rate does not limit it.
	maxCrash  = 128 << 10
	lastLines = 10
)

// crashStarts begin the reports of the Go runtime.
var crashStarts = []string{"panic: ", "fatal error: ", "SIGQUIT: ", "SIGSEGV: ", "SIGABRT: ", "SIGBUS: ", "SIGILL: "}

// Capture takes the output of one run.
type Capture struct {
	ring    *Ring
	process string
	run     int64
	limiter *rate.Limiter

	mu      sync.Mutex
	dropped int
	last    []string
	crash   strings.Builder
}

// Capture returns the capture for a run of a process.
func (r *Ring) Capture(process string, run int) *Capture {
	return &Capture{ring: r, process: process, run: int64(run), limiter: rate.NewLimiter(sustainedRate, burst)}
}

// Drain takes lines from a pipe until it ends.
func (c *Capture) Drain(pipe io.Reader, stderr bool) {
	reader := bufio.NewReaderSize(pipe, maxLine)
	for {
		line, err := reader.ReadSlice('\n')
		if len(line) > 0 {
			c.add(line, stderr)
		}
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return
		}
	}
}

// Write takes whole lines, as a logger writes them.
func (c *Capture) Write(text []byte) (int, error) {
	for line := range bytes.Lines(text) {
		for part := range slices.Chunk(line, maxLine) {
			c.add(part, true)
		}
	}
	return len(text), nil
}

func (c *Capture) add(raw []byte, stderr bool) {
	text := plaintext.UTF8(string(bytes.TrimRight(raw, "\r\n")))
	c.mu.Lock()
	defer c.mu.Unlock()
	c.last = append(c.last[max(len(c.last)-lastLines+1, 0):], plaintext.Cut(text, 200))

	crash := stderr && c.crash.Len() < maxCrash &&
		(c.crash.Len() > 0 || slices.ContainsFunc(crashStarts, func(start string) bool { return strings.HasPrefix(text, start) }))
	if crash {
		c.crash.WriteString(text + "\n")
	} else if !c.admit(cost(text)) {
		c.dropped++
		return
	}
	c.reportDropped()
	c.ring.add(initapi.Line{Process: c.process, Run: c.run, Stderr: stderr, Crash: crash, Text: text})
}

// admit charges for a line. Once it has refused one, it goes on refusing until
// a second's worth has built up, so that a flood leaves few notices.
func (c *Capture) admit(size int) bool {
	if c.dropped > 0 && c.limiter.Tokens() < sustainedRate {
		return false
	}
	return c.limiter.AllowN(time.Now(), size)
}

func (c *Capture) reportDropped() {
	if c.dropped > 0 {
		text := fmt.Sprintf("WARN init dropped %d lines here: a process may write %d KiB a second", c.dropped, sustainedRate>>10)
		c.ring.add(initapi.Line{Process: c.process, Run: c.run, Stderr: true, Text: text})
		c.dropped = 0
	}
}

// Finish returns the run's last lines, and its crash report if it made one.
func (c *Capture) Finish() (last []string, crash string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reportDropped()
	return slices.Clone(c.last), c.crash.String()
}
