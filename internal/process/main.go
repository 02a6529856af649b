// Package process holds what the main of every system program does alike.
package process

import (
	"context"
	"log"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"
)

// Main calls run with a context that ends when init asks the program to stop,
// and exits with 1 if run fails before that.
func Main(run func(context.Context) error) {
	log.SetFlags(0) // init notes the time of each line
	// Go collects every two minutes, but only once it has collected at all. Until then garbage piles up to 4 MiB.
	time.AfterFunc(time.Minute, debug.FreeOSMemory)
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, os.Interrupt)
	err := run(ctx)
	failed := err != nil && ctx.Err() == nil
	stop()
	if failed {
		slog.Error(err.Error())
		os.Exit(1)
	}
}

// Sleep waits for d, and reports false if ctx ended first.
func Sleep(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return true
	case <-ctx.Done():
		return false
	}
}
