// Package throttle limits how often each program may do something.
package throttle

import (
	"sync"

	"golang.org/x/time/rate"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Throttle keeps a budget for each program. Init decides which programs there
// are, so their number is bounded.
type Throttle struct {
	refusal ipc.LimitExceeded
	burst   int

	mu       sync.Mutex
	programs map[string]*rate.Limiter
}

// New allows each program burst actions at once, and perSecond after that. What
// words the limit for a refusal.
func New(what string, perSecond int64, burst int) *Throttle {
	return &Throttle{refusal: ipc.LimitExceeded{Limit: what, Maximum: perSecond}, burst: burst, programs: map[string]*rate.Limiter{}}
}

// Take counts one action, or refuses it.
func (t *Throttle) Take(program string) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.programs[program] == nil {
		t.programs[program] = rate.NewLimiter(rate.Limit(t.refusal.Maximum), t.burst)
	}
	if !t.programs[program].Allow() {
		return t.refusal
	}
	return nil
}
