package boardd

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"syscall"
	"time"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/internal/claims"
	"github.com/rubus-os/rubus/pkg/hal/board"
)

const maxWavePeriod = 10 * time.Second

type waves struct {
	board   board.Board
	journal *journal
	owners  claims.Table[*wave]
}

type wave struct {
	sync.Mutex
	board.Channel
	live bool
}

func checkWave(w boarddapi.Wave) error {
	if w.PeriodNanos <= 0 || w.PeriodNanos > int64(maxWavePeriod) || w.DutyNanos < 0 || w.DutyNanos > w.PeriodNanos {
		return boarddapi.Refused{Reason: "a period is from 1 ns to 10 s, and the duty from 0 to that"}
	}
	return nil
}

// DrivePWM implements [boarddapi.Server].
func (p *waves) DrivePWM(ctx context.Context, in boarddapi.DrivePWMIn, send func(boarddapi.DrivePWMOut) error) error {
	if err := checkWave(in.Wave); err != nil {
		return err
	}
	channel, err := pick("PWM channel", in.Wave.Channel, p.board.Channels(), func(c board.Channel) []string { return []string{c.Name} })
	if err != nil {
		return refusal(fmt.Errorf("%w; a Pi needs dtoverlay=pwm-2chan in BootloaderExtraLines", err))
	}
	w := &wave{Channel: channel}
	release, err := p.owners.Take(ctx, channel.Name, in.Owner, w)
	if err != nil {
		return refusal(err)
	}
	defer release()
	if err := p.board.Export(ctx, channel); errors.Is(err, syscall.EBUSY) {
		return boarddapi.Busy{Owner: "the kernel"}
	} else if err != nil {
		return refusal(err)
	}
	p.journal.note(channel.Name, channel.Off())
	defer p.journal.undo(channel.Name)
	w.setLive(true)
	defer w.setLive(false)
	if err := p.SetPWM(ctx, boarddapi.SetPWMIn(in)); err != nil {
		return err
	}
	return claims.Keep(ctx, send)
}

func (w *wave) setLive(live bool) {
	w.Lock()
	defer w.Unlock()
	w.live = live
}

// SetPWM implements [boarddapi.Server].
func (p *waves) SetPWM(_ context.Context, in boarddapi.SetPWMIn) error {
	if err := checkWave(in.Wave); err != nil {
		return err
	}
	w, err := p.owners.Get(in.Wave.Channel, in.Owner)
	if err != nil {
		return refusal(err)
	}
	w.Lock()
	defer w.Unlock()
	if !w.live {
		return refusal(claims.NotHeld(w.Name))
	}
	return refusal(p.board.SetPWM(w.Channel, time.Duration(in.Wave.PeriodNanos), time.Duration(in.Wave.DutyNanos)))
}
