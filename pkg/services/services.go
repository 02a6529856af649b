// Package services says what a system service is. Each package below it is one,
// and systemserver runs them all. docs/services.md shows how to add one.
package services

import (
	"context"
	"io"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Phase is a stage of the boot. Phases only increase.
type Phase int64

// The boot phases, with Android's numbers.
const (
	// PhaseDefaultDisplay follows the start of every service.
	PhaseDefaultDisplay Phase = 100
	// PhaseLockSettingsReady is when stored settings can be read.
	PhaseLockSettingsReady Phase = 480
	// PhaseSystemServicesReady is when services can call each other.
	PhaseSystemServicesReady Phase = 500
	// PhaseActivityManagerReady is when services can send broadcasts.
	PhaseActivityManagerReady Phase = 550
	// PhaseThirdPartyAppsCanStart is when init starts the apps.
	PhaseThirdPartyAppsCanStart Phase = 600
	// PhaseBootCompleted ends the boot.
	PhaseBootCompleted Phase = 1000
)

// Phases returns the phases in order.
func Phases() []Phase {
	return []Phase{
		PhaseDefaultDisplay, PhaseLockSettingsReady, PhaseSystemServicesReady,
		PhaseActivityManagerReady, PhaseThirdPartyAppsCanStart, PhaseBootCompleted,
	}
}

// Service is the lifecycle of a system service. Systemserver calls one of the
// first four methods at a time. A service that starts late, or again after a
// failure, is taken through the phases it has missed.
//
// If a method fails or panics, the service is stopped and a new one is made
// later. If one takes 60 s, systemserver is restarted.
type Service interface {
	// Start sets the service up and publishes its interfaces. Its context lasts
	// until the service stops.
	Start(ctx context.Context, host Host) error
	// BootPhase is called for each phase.
	BootPhase(ctx context.Context, phase Phase) error
	// SystemReady is called once every service has had phase 500.
	SystemReady(ctx context.Context) error
	// Stop is called after the service's interfaces are withdrawn and its
	// goroutines have ended. It follows every Start, even one that failed.
	Stop(ctx context.Context) error
	// Dump describes the service's state for people, without secrets. It must
	// take the service's locks: the watchdog calls it to detect a deadlock.
	Dump(w io.Writer)
}

// Host is what systemserver does for one service.
type Host interface {
	// Publish serves an interface under its name until the service stops.
	Publish(ipc.Interface) error
	// Go runs work in the background. Its context ends when the service stops. An
	// error or a panic before then fails the service, and no other.
	Go(work func(context.Context) error)
}

// Base gives a service that embeds it the methods it has no use for.
type Base struct{}

// BootPhase does nothing.
func (Base) BootPhase(context.Context, Phase) error { return nil }

// SystemReady does nothing.
func (Base) SystemReady(context.Context) error { return nil }

// Stop does nothing.
func (Base) Stop(context.Context) error { return nil }
