package pid1

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/rubus-os/rubus/api/dropboxapi"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/supervisor"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const (
	// maxPendingReports is how many reports wait for logd. Later ones are dropped.
	maxPendingReports = 32
	flushTime         = 3 * time.Second
)

// A reporter files reports with DropBox in the background. It dials logd
// directly, so that a crash loop of servicemanager is reported too.
type reporter struct {
	queue   chan dropboxapi.AddIn
	pending atomic.Int64
}

func newReporter(root layout.Root) *reporter {
	r := &reporter{queue: make(chan dropboxapi.AddIn, maxPendingReports)}
	dropbox := dropboxapi.NewClient(ipc.At(root.Socket("logd")))
	go func() {
		for report := range r.queue {
			// Twice is better than never, so even an interrupted call is made again.
			for {
				ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
				_, err := dropbox.Add(ctx, report)
				cancel()
				if !ipc.Transient(err) {
					break
				}
				time.Sleep(time.Second)
			}
			r.pending.Add(-1)
		}
	}()
	return r
}

func (r *reporter) file(report dropboxapi.AddIn) {
	r.pending.Add(1)
	select {
	case r.queue <- report:
	default:
		r.pending.Add(-1)
	}
}

func (r *reporter) reboot(reason string) {
	if !strings.HasPrefix(reason, "none") {
		r.file(dropboxapi.AddIn{Tag: "reboot", Subject: layout.InitName, Summary: reason})
	}
}

func (r *reporter) failure(f supervisor.Failure) {
	report := dropboxapi.AddIn{Tag: "crash", Subject: f.Name, Summary: fmt.Sprintf("run %d: %s", f.Run, f.Cause), Text: f.Crash}
	if f.Hang {
		report.Tag = "hang"
	}
	if first, _, ok := strings.Cut(f.Crash, "\n"); ok {
		report.Summary += ": " + first
	} else {
		report.Text = strings.Join(f.LastLines, "\n")
	}
	r.file(report)
}

// flush gives the waiting reports a moment, before logd is stopped.
func (r *reporter) flush() {
	for giveUp := time.Now().Add(flushTime); r.pending.Load() > 0 && time.Now().Before(giveUp); {
		time.Sleep(10 * time.Millisecond)
	}
}
