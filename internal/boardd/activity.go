package boardd

import (
	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/pkg/services"
)

// Activity returns what the activity LED shows: an even flicker during the boot, and then
// one flash in 3 s for health, two for no network and three for safe mode. A steady LED is a system that has stopped.
func Activity(health initapi.WatchHealthOut) (pattern []boarddapi.Step) {
	const flash, gap, cycle = 100, 300, 3000
	flashes := int64(1)
	switch {
	case health.SafeMode:
		flashes = 3
	case health.BootPhase < int64(services.PhaseBootCompleted):
		return []boarddapi.Step{{Level: 1, TimeMillis: flash}, {TimeMillis: flash}}
	case !health.Network:
		flashes = 2
	}
	for range flashes {
		pattern = append(pattern, boarddapi.Step{Level: 1, TimeMillis: flash}, boarddapi.Step{TimeMillis: gap})
	}
	pattern[len(pattern)-1].TimeMillis += cycle - flashes*(flash+gap)
	return pattern
}
