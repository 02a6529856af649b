package web

import (
	"context"
	"maps"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/rubus-os/rubus/internal/process"
)

// An address may give guessBurst wrong passwords at once, and then one each guessEvery.
const (
	guessBurst = 20
	guessEvery = 500 * time.Millisecond
	maxTracked = 1024
	// maxGuessDelay bounds how long an address stays slow after it stops guessing.
	maxGuessDelay = time.Minute
)

type failures struct {
	mu    sync.Mutex
	hosts map[string]*rate.Limiter
}

func newFailures() *failures { return &failures{hosts: map[string]*rate.Limiter{}} }

// admit holds an attempt back while its address is over the limit. A right
// password waits as long as a wrong one, or a quick answer would give it away.
func (f *failures) admit(ctx context.Context, host string, right bool) bool {
	f.mu.Lock()
	if len(f.hosts) >= maxTracked {
		maps.DeleteFunc(f.hosts, func(_ string, l *rate.Limiter) bool { return l.Tokens() >= guessBurst })
	}
	if f.hosts[host] == nil && len(f.hosts) >= maxTracked {
		host = "" // further addresses share one budget
	}
	if f.hosts[host] == nil && !right {
		f.hosts[host] = rate.NewLimiter(rate.Every(guessEvery), guessBurst)
	}
	var delay time.Duration
	if limiter := f.hosts[host]; limiter != nil {
		missing := 1 - limiter.Tokens()
		if delay = time.Duration(missing * float64(guessEvery)); !right && delay < maxGuessDelay {
			limiter.Reserve()
		}
	}
	f.mu.Unlock()
	return delay <= 0 || process.Sleep(ctx, delay)
}
