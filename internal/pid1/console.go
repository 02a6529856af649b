package pid1

import (
	"context"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/plaintext"
)

// echo copies init's own lines to the console, and in the simulator those of
// every process. A console can block, so only this goroutine waits for it. The
// function it returns gives the console a moment to catch up.
func (s *System) echo(console io.Writer) (flush func()) {
	var shown atomic.Int64
	go func() {
		_ = s.Output.Follow(context.Background(), 0, func(lines []initapi.Line, _ int64) error {
			for _, line := range lines {
				if line.Process == layout.InitName || s.Simulated {
					fmt.Fprintf(console, "%s: %s\n", line.Process, plaintext.Line(line.Text))
				}
				shown.Store(line.Sequence)
			}
			return nil
		})
	}()
	return func() {
		for range 100 {
			if shown.Load() == s.Output.Last() {
				return
			}
			time.Sleep(10 * time.Millisecond)
		}
	}
}
