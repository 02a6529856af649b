// Package serial is the service that opens the serial ports for apps.
package serial

import (
	"context"
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"
	"sync"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/serialapi"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/relay"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

// daemonAPI is the service's view of boardd.
type daemonAPI interface {
	Watch(context.Context) iter.Seq2[boarddapi.WatchOut, error]
	OpenSerial(context.Context, boarddapi.OpenSerialIn) (boarddapi.OpenSerialOut, error)
}

type service struct {
	services.Base
	daemon daemonAPI

	mu sync.Mutex
	// opened has the latest opening of each port, by the name that was used.
	opened map[string]string
}

// New returns the service.
func New(daemon daemonAPI) services.Service {
	return &service{daemon: daemon, opened: map[string]string{}}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	return host.Publish(serialapi.Bind(s))
}

func (s *service) Dump(w io.Writer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.opened) == 0 {
		fmt.Fprintln(w, "no program has opened a port")
	}
	for _, port := range slices.Sorted(maps.Keys(s.opened)) {
		fmt.Fprintf(w, "%s: %s\n", plaintext.Line(port), s.opened[port])
	}
}

func (s *service) List(ctx context.Context) (out serialapi.ListOut, err error) {
	board, err := upstream.First(ctx, s.daemon.Watch)
	for _, one := range board.Hardware.Serial {
		out.Ports = append(out.Ports, serialapi.Port(one))
	}
	return out, err
}

func (s *service) Open(ctx context.Context, in serialapi.OpenIn) (serialapi.OpenOut, error) {
	owner := ipc.CallerOf(ctx).Name
	out, err := s.daemon.OpenSerial(ctx, boarddapi.OpenSerialIn{Owner: owner, Settings: boarddapi.Settings(in.Settings)})
	if err == nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.opened[in.Settings.Port] = fmt.Sprintf("last opened by %s, at %d baud", owner, in.Settings.Baud)
	}
	return serialapi.OpenOut(out), relay.Error(serialapi.Name, err)
}
