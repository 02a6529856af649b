// Package clockstep tells when somebody sets the wall clock.
package clockstep

import (
	"context"
	"errors"
	"math"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Watch calls changed once it listens, and again after each step, until ctx ends.
func Watch(ctx context.Context, changed func(stepped bool)) error {
	fd, err := unix.TimerfdCreate(unix.CLOCK_REALTIME, unix.TFD_CLOEXEC|unix.TFD_NONBLOCK)
	if err != nil {
		return err
	}
	timer := os.NewFile(uintptr(fd), "clock")
	defer timer.Close()
	defer context.AfterFunc(ctx, func() { _ = timer.SetReadDeadline(time.Unix(1, 0)) })() // a timer can be polled
	never := unix.ItimerSpec{Value: unix.NsecToTimespec(math.MaxInt64 / 2)}
	for stepped := false; ; stepped = true {
		if err := unix.TimerfdSettime(fd, unix.TFD_TIMER_ABSTIME|unix.TFD_TIMER_CANCEL_ON_SET, &never, nil); err != nil && !errors.Is(err, unix.ECANCELED) {
			return err
		}
		changed(stepped)
		if _, err := timer.Read(make([]byte, 8)); !errors.Is(err, unix.ECANCELED) {
			return errors.Join(errors.New("the timer that waits for a step has ended"), err)
		}
	}
}
