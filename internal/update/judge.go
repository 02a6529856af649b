package update

import (
	"context"
	"fmt"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/supervisor"
)

const judgeEvery = 250 * time.Millisecond

// Judge watches a system on trial. It returns "" once that has been healthy for
// the steady time, or else why it has failed. waiting is told what it waits for.
func Judge(ctx context.Context, times initconf.Trial, network bool, status func() supervisor.Status, waiting func(string)) (failure string) {
	began := time.Now()
	healthySince, restarts := began, int64(0)
	for {
		now := status()
		lack := lacks(now, network)
		if n := criticalRestarts(now); lack != "" || n != restarts {
			healthySince, restarts = time.Now(), n
		}
		if lack == "" {
			lack = fmt.Sprintf("its critical processes have not been steady for %v", times.Steady)
		}
		switch {
		case now.SafeMode:
			return "a critical process kept failing"
		case time.Since(healthySince) >= times.Steady:
			return ""
		case time.Since(began) >= times.Timeout:
			return fmt.Sprintf("after %v, %s", times.Timeout, lack)
		}
		if waiting(lack); !process.Sleep(ctx, judgeEvery) {
			return "its trial was cut short"
		}
	}
}

// lacks names a missing network beside a boot that has not ended, since on a slow machine that would hide it.
func lacks(status supervisor.Status, network bool) string {
	lack := unfinished(status)
	if !network || status.Conditions[initconf.Network] {
		return lack
	} else if lack != "" {
		lack += ", and "
	}
	return lack + "it has no network, which the build before it had"
}

func unfinished(status supervisor.Status) string {
	for _, p := range status.Processes {
		if p.Critical && p.State != initapi.StateRunning && p.State != initapi.StateDone && (p.State != initapi.StateStopped || p.LastExit != "") {
			return fmt.Sprintf("the critical process %s is not running", p.Name)
		}
	}
	if status.Phase != 1000 {
		return fmt.Sprintf("it is at phase %d", status.Phase)
	}
	return ""
}

func criticalRestarts(status supervisor.Status) (n int64) {
	for _, p := range status.Processes {
		if p.Critical {
			n += p.Restarts
		}
	}
	return n
}
