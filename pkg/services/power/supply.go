package power

import (
	"context"
	"time"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/api/powerapi"
)

const (
	// dipMemory keeps a dip of a moment in sight.
	dipMemory = time.Minute
	// A Pi slows itself down from hotFrom on.
	hotFrom, coolBelow = 80, 75
)

var warnings = []struct {
	initapi.Warning
	holds func(powerapi.Status) bool
}{
	{
		initapi.Warning{ID: "under-voltage", Summary: "The supply is too weak. That slows the processor, and can damage the card.", Remedy: "Use a stronger supply, and a short, thick cable."},
		func(s powerapi.Status) bool { return s.UnderVoltage },
	},
	{
		initapi.Warning{ID: "hot", Summary: "The processor has reached 80 °C, and slows itself down.", Remedy: "Give it air, a heat sink or a fan."},
		func(s powerapi.Status) bool { return s.Hot },
	},
}

func (s *service) measured(m boarddapi.WatchPowerOut) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.changed.Notify()
	s.status.Temperature, s.status.Hot = m.Temperature, m.Temperature >= hotFrom || (s.status.Hot && m.Temperature >= coolBelow)
	if m.UnderVoltage == s.dipping {
		return nil
	}
	if s.dipping = m.UnderVoltage; s.dipping {
		s.status.UnderVoltage = true
		s.status.Dips++
		s.stopRecovery()
		return nil
	}
	s.recovery = time.AfterFunc(dipMemory, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.status.UnderVoltage = s.dipping
		s.changed.Notify()
	})
	return nil
}

func (s *service) stopRecovery() {
	if s.recovery != nil {
		s.recovery.Stop()
	}
}

func (s *service) Stop(context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stopRecovery()
	return nil
}
