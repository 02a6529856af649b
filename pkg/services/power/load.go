package power

import (
	"context"
	"crypto/sha256"
	"runtime"
	"sync"
	"time"

	"github.com/rubus-os/rubus/api/powerapi"
	"github.com/rubus-os/rubus/pkg/ipc"
)

const maxLoad = 30 * time.Second

func (s *service) Load(ctx context.Context, in powerapi.LoadIn) error {
	if in.DurationMicros < 0 || in.DurationMicros > maxLoad.Microseconds() {
		return ipc.LimitExceeded{Limit: "microseconds of load", Maximum: maxLoad.Microseconds()}
	}
	if !s.loading.TryLock() {
		return ipc.LimitExceeded{Limit: "loads at once", Maximum: 1}
	}
	defer s.loading.Unlock()
	loading, cancel := context.WithTimeout(ctx, time.Duration(in.DurationMicros)*time.Microsecond)
	defer cancel()
	var cores sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		cores.Go(func() {
			for block := make([]byte, 64<<10); loading.Err() == nil; runtime.Gosched() {
				sum := sha256.Sum256(block)
				copy(block, sum[:])
			}
		})
	}
	cores.Wait()
	return ctx.Err()
}
