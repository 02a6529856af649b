// Package logd gathers the kernel's messages and every process's output into
// the log, and offers that as io.rubus.Log.
package logd

import (
	"context"
	"fmt"
	"iter"
	"log/slog"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/internal/logstore"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// A power cut loses at most the lines of the last syncDelay. An error is on the
// card after urgentDelay, but errors cause at most one write each urgentGap.
const (
	syncDelay   = 2 * time.Minute
	urgentDelay = time.Second
	urgentGap   = 30 * time.Second
)

// Output is init's stream of what the processes write.
type Output interface {
	FollowOutput(context.Context, initapi.FollowOutputIn) iter.Seq2[initapi.FollowOutputOut, error]
}

// Log implements io.rubus.Log.
type Log struct {
	store *logstore.Store
	// Each holds a token while there is something to write, with that haste.
	added, urgent, full chan struct{}
}

// New returns the log that is kept in store.
func New(store *logstore.Store) *Log {
	return &Log{store, make(chan struct{}, 1), make(chan struct{}, 1), make(chan struct{}, 1)}
}

func (l *Log) add(records ...logstore.Record) error {
	if len(records) == 0 {
		return nil
	}
	full, err := l.store.Append(records...)
	haste := l.added
	switch {
	case full:
		haste = l.full
	case slices.ContainsFunc(records, func(r logstore.Record) bool { return r.Level == logapi.LevelError }):
		haste = l.urgent
	}
	select {
	case haste <- struct{}{}:
	default:
	}
	return err
}

// Persist writes the log to the card now and then, until ctx ends.
func (l *Log) Persist(ctx context.Context) {
	timer := time.NewTimer(0) // at once, which claims this boot's number
	defer timer.Stop()
	due, lastUrgent, isUrgent, failing := time.Now(), time.Time{}, false, false
	for {
		wanted := time.Now()
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
			err := l.store.Sync()
			if err != nil && !failing {
				slog.Warn("the log is kept in memory only", "err", err)
			}
			if isUrgent {
				lastUrgent = time.Now()
			}
			due, isUrgent, failing = time.Time{}, false, err != nil
			continue
		case <-l.full:
		case <-l.added:
			wanted = time.Now().Add(syncDelay)
		case <-l.urgent:
			wanted, isUrgent = time.Now().Add(max(urgentDelay, time.Until(lastUrgent.Add(urgentGap)))), true
		}
		if due.IsZero() || wanted.Before(due) {
			due = wanted
			timer.Reset(time.Until(due))
		}
	}
}

// Collect takes the processes' output from init, until ctx ends.
func (l *Log) Collect(ctx context.Context, source Output) error {
	for out, err := range ipc.Resubscribe(ctx, func() iter.Seq2[initapi.FollowOutputOut, error] { return l.follow(ctx, source) }) {
		if err == nil {
			err = l.addLines(out)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Finish takes what init still has, and puts everything on the card.
func (l *Log) Finish(ctx context.Context, source Output) error {
	for more := true; more; {
		more = false
		for out, err := range l.follow(ctx, source) {
			more = err == nil && len(out.Lines) > 0 && l.addLines(out) == nil
			break // the first reply comes at once, and a second might never
		}
	}
	return l.store.Sync()
}

func (l *Log) follow(ctx context.Context, source Output) iter.Seq2[initapi.FollowOutputOut, error] {
	return source.FollowOutput(ctx, initapi.FollowOutputIn{After: l.store.Cursors().Init})
}

func (l *Log) addLines(out initapi.FollowOutputOut) error {
	var records []logstore.Record
	if out.Missed > 0 {
		records = append(records, notice("logd", fmt.Sprintf("%d lines were lost before logd could take them", out.Missed)))
	}
	for _, line := range out.Lines {
		level, text := classify(line.Text)
		if line.Crash {
			level = logapi.LevelError
		}
		entry := logapi.Entry{TimeMicros: line.TimeMicros, Process: line.Process, Run: line.Run, Level: level, Text: text}
		records = append(records, logstore.Record{Entry: entry, Sequence: line.Sequence})
	}
	return l.add(records...)
}

func notice(process, text string) logstore.Record {
	return logstore.Record{Entry: logapi.Entry{TimeMicros: time.Now().UnixMicro(), Process: process, Level: logapi.LevelWarning, Text: text}}
}
