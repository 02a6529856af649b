// Package output collects what processes write. Init reads every pipe itself
// and keeps the latest lines, so that no program blocks or loses output while
// logd is starting, and the crash of logd is logged like any other.
package output

import (
	"context"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/change"
)

const (
	// ringSize is how many bytes of lines init keeps.
	ringSize = 1 << 20
	// batchSize keeps a batch within one message, even if JSON escapes every byte.
	batchSize = 64 << 10
	// lineOverhead is what a line costs beside its text, in memory and in a message.
	lineOverhead = 96
)

func cost(text string) int { return len(text) + lineOverhead }

// Ring holds the latest lines of all processes. The zero value is ready to use.
type Ring struct {
	changed change.Signal

	mu    sync.Mutex
	lines []initapi.Line
	size  int
	last  int64
}

func (r *Ring) add(line initapi.Line) {
	r.mu.Lock()
	r.last++
	line.Sequence, line.TimeMicros = r.last, time.Now().UnixMicro()
	r.lines = append(r.lines, line)
	for r.size += cost(line.Text); r.size > ringSize; r.lines = r.lines[1:] {
		r.size -= cost(r.lines[0].Text)
		r.lines[0] = initapi.Line{}
	}
	r.mu.Unlock()
	r.changed.Notify()
}

// Last returns the sequence number of the latest line.
func (r *Ring) Last() int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.last
}

// Since returns a batch of the lines after a sequence number, and how many
// before them are no longer kept.
func (r *Ring) Since(after int64) (lines []initapi.Line, missed int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	dropped := r.last - int64(len(r.lines))
	after = min(max(after, 0), r.last)
	size := 0
	for _, line := range r.lines[max(after-dropped, 0):] {
		if size += cost(line.Text); size > batchSize {
			break
		}
		lines = append(lines, line)
	}
	return lines, max(dropped-after, 0)
}

// Follow sends the lines after a sequence number in batches, until ctx ends.
// The first batch goes at once, even if it is empty.
func (r *Ring) Follow(ctx context.Context, after int64, send func(lines []initapi.Line, missed int64) error) error {
	first := true
	return r.changed.Until(ctx, func() (bool, error) {
		for ; ; first = false {
			lines, missed := r.Since(after)
			if len(lines) == 0 && !first {
				return false, nil
			}
			if err := send(lines, missed); err != nil {
				return false, err
			}
			if len(lines) > 0 {
				after = lines[len(lines)-1].Sequence
			}
		}
	})
}
