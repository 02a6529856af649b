// Package warning keeps a warning in the device's status for as long as its cause lasts.
package warning

import (
	"context"
	"iter"
	"log/slog"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/upstream"
)

// Board is where warnings are posted, which is init.
type Board interface {
	Warn(context.Context, initapi.WarnIn) iter.Seq2[initapi.WarnOut, error]
}

// Follow shows what current returns, and asks again after each change, until ctx ends. The zero value is no warning.
func Follow(ctx context.Context, board Board, changed *change.Signal, current func() initapi.Warning) error {
	for ctx.Err() == nil {
		shown := current()
		showing, withdraw := context.WithCancel(ctx)
		ended := make(chan struct{})
		go func() {
			defer close(ended)
			show(showing, board, shown)
		}()
		_ = changed.Until(ctx, func() (bool, error) { return current() != shown, nil }) // the loop sees the end of ctx
		withdraw()
		<-ended
	}
	return ctx.Err()
}

func show(ctx context.Context, board Board, w initapi.Warning) {
	if w == (initapi.Warning{}) {
		return
	}
	err := upstream.Keep(ctx, func(ctx context.Context) iter.Seq2[initapi.WarnOut, error] {
		return board.Warn(ctx, initapi.WarnIn{Warning: w})
	})
	if err != nil && ctx.Err() == nil {
		slog.Warn("cannot add a warning to the status", "warning", w.Summary, "err", err)
	}
}
