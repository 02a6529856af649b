package pid1

import (
	"os"
	"os/signal"
	"syscall"
)

// catchSignals takes every signal that would end a Go program, since the
// kernel panics when process 1 exits. Ignoring them would pass on to children.
// The ones that shut down are gokrazy's, and SIGINT for Ctrl-Alt-Del.
func (s *System) catchSignals() {
	const lastSignal = 64
	actions := map[os.Signal]Action{syscall.SIGTERM: Reboot, syscall.SIGINT: Reboot, syscall.SIGUSR1: Halt, syscall.SIGUSR2: PowerOff}
	requests, others := make(chan os.Signal, 1), make(chan os.Signal, 1)
	for sig := syscall.Signal(1); sig <= lastSignal; sig++ {
		if _, shutsDown := actions[sig]; shutsDown {
			signal.Notify(requests, sig)
		} else if sig != syscall.SIGURG && sig != syscall.SIGCHLD && sig != syscall.SIGPROF {
			signal.Notify(others, sig) // nobody reads it
		}
	}
	go func() {
		sig := <-requests
		s.Shutdown(actions[sig], "init got the signal \""+sig.String()+"\"")
	}()
}
