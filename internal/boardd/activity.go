package boardd

import (
	"context"
	"sync"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/claims"
	"github.com/rubus-os/rubus/pkg/services"
)

// activity decides what the activity LED shows.
type activity struct {
	show func([]boarddapi.Step)

	mu        sync.Mutex
	health    initapi.WatchHealthOut
	attention int
}

func (a *activity) change(edit func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	edit()
	a.show(patternOf(a.health, a.attention > 0))
}

// ShowHealth puts the state of the system on the LED.
func (a *activity) ShowHealth(health initapi.WatchHealthOut) { a.change(func() { a.health = health }) }

// HoldAttention implements [boarddapi.Server].
func (a *activity) HoldAttention(ctx context.Context, send func(boarddapi.HoldAttentionOut) error) error {
	a.change(func() { a.attention++ })
	defer a.change(func() { a.attention-- })
	return claims.Keep(ctx, send)
}

// patternOf is never steady, so a steady LED is a system that has stopped.
func patternOf(health initapi.WatchHealthOut, attention bool) (pattern []boarddapi.Step) {
	const flash, gap, cycle = 100, 300, 3000
	flashes := int64(1)
	switch {
	case health.SafeMode:
		flashes = 3
	case health.BootPhase < int64(services.PhaseBootCompleted):
		return []boarddapi.Step{{Level: 1, TimeMillis: flash}, {TimeMillis: flash}}
	case attention:
		return []boarddapi.Step{{Level: 1, TimeMillis: cycle / 2}, {TimeMillis: cycle / 2}}
	case !health.Network:
		flashes = 2
	}
	for range flashes {
		pattern = append(pattern, boarddapi.Step{Level: 1, TimeMillis: flash}, boarddapi.Step{TimeMillis: gap})
	}
	pattern[len(pattern)-1].TimeMillis += cycle - flashes*(flash+gap)
	return pattern
}
