package boardd

import (
	"context"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/claims"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/hal/board"
)

// supplyEvery is how often the supply is read. The kernel tells of a dip at once, but not of the heat.
const supplyEvery = 10 * time.Second

type power struct {
	board   board.Board
	journal *journal
	stale   change.Signal

	mu    sync.Mutex
	holds int
}

// Remeasure has the supply read again.
func (p *power) Remeasure() { p.stale.Notify() }

// Measure does so now and then, until ctx ends.
func (p *power) Measure(ctx context.Context) error {
	for process.Sleep(ctx, supplyEvery) {
		p.Remeasure()
	}
	return ctx.Err()
}

// WatchPower implements [boarddapi.Server].
func (p *power) WatchPower(ctx context.Context, send func(boarddapi.WatchPowerOut) error) error {
	return change.Stream(ctx, &p.stale, func() boarddapi.WatchPowerOut {
		out := boarddapi.WatchPowerOut{UnderVoltage: p.board.UnderVoltage(), Temperature: p.board.Temperature()}
		for _, battery := range p.board.Batteries() {
			out.Batteries = append(out.Batteries, boarddapi.Supply(battery))
		}
		return out
	}, send)
}

// HoldPerformance implements [boarddapi.Server].
func (p *power) HoldPerformance(ctx context.Context, send func(boarddapi.HoldPerformanceOut) error) error {
	const name = "the governor"
	var err error
	p.mu.Lock()
	if p.holds++; p.holds == 1 {
		writes, undo := p.board.FullSpeed()
		p.journal.note(name, undo)
		err = p.board.Apply(writes...)
	}
	p.mu.Unlock()
	defer func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.holds--; p.holds == 0 {
			p.journal.undo(name)
		}
	}()
	if err != nil {
		return refusal(err)
	}
	return claims.Keep(ctx, send)
}
