package device

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/clockstep"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/process"
)

// A Pi has no clock that runs while it is off. Init gives it a first guess, since that must come before every program.
const (
	clockFile    = "/perm/rubus/clock.json"
	clockVersion = 1
	saveEvery    = time.Hour
	// slack is how far a real-time clock may lag behind the builder's and still be believed.
	slack = time.Minute
)

type clock struct {
	// guessed is set from when init has set the clock until somebody else does.
	guessed atomic.Bool
	saving  sync.Mutex
	closed  bool
}

// raise moves the clock up to a time that is known to have passed. It never sets it back.
func (c *clock) raise(past time.Time) {
	behind := time.Until(past)
	if past.IsZero() || behind <= 0 {
		return
	}
	if err := unix.Settimeofday(new(unix.NsecToTimeval(past.UnixNano()))); err != nil {
		slog.Warn("cannot set the clock", "err", err)
	}
	if behind > slack {
		c.guessed.Store(true)
	}
}

func (c *clock) restore() {
	saved, _ := durable.Load[time.Time](clockFile, clockVersion) // without it, the build's time stands
	c.raise(saved)
}

// save writes nothing after the last, when /perm is going.
func (c *clock) save(last bool) {
	c.saving.Lock()
	defer c.saving.Unlock()
	if !c.closed && durable.Mkdir(filepath.Dir(clockFile), 0o700) == nil {
		_ = durable.Save(clockFile, clockVersion, time.Now().UTC()) // the status tells of a /perm that cannot be written
	}
	c.closed = c.closed || last
}

// setRTC passes a step on to a real-time clock, if the board has one.
func setRTC() {
	rtc, err := os.Open("/dev/rtc0")
	if err != nil {
		return
	}
	defer rtc.Close()
	now := time.Now().UTC()
	err = unix.IoctlSetRTCTime(int(rtc.Fd()), &unix.RTCTime{
		Year: int32(now.Year() - 1900), Mon: int32(now.Month() - 1), Mday: int32(now.Day()), Hour: int32(now.Hour()), Min: int32(now.Minute()), Sec: int32(now.Second()),
	})
	if err != nil {
		slog.Warn("cannot set the real-time clock", "err", err)
	}
}

// trusted counts any year after 1970, as gokrazy does, unless it is only init's guess.
func (c *clock) trusted() bool { return !c.guessed.Load() && time.Now().Year() > 1970 }

func (c *clock) warnings() []initapi.Warning {
	if c.trusted() {
		return nil
	}
	return []initapi.Warning{{
		ID: "clock", Summary: "The clock is not synchronised: it goes on from the build's time, or from the last that was saved.",
		Remedy: `It is set once a time server answers. "rubus time" says why none has, and can set it.`,
	}}
}

// watch reports whether the clock can be trusted, at once and whenever someone sets it. It saves the time then, and every hour.
func (c *clock) watch(changed func(trusted bool)) error {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	go func() {
		for process.Sleep(ctx, saveEvery) {
			c.save(false)
		}
	}()
	return clockstep.Watch(ctx, func(stepped bool) {
		if stepped {
			c.guessed.Store(false)
			setRTC()
		}
		if changed(c.trusted()); stepped {
			c.save(false)
		}
	})
}
