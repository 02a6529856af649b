// Package greeting is the system service that docs/services.md walks through.
package greeting

import (
	"context"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/rubus-os/rubus/examples/greeting/greetingapi"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

type service struct {
	services.Base
	greeted atomic.Int64
}

// New returns the service.
func New() services.Service { return new(service) }

func (s *service) Start(_ context.Context, host services.Host) error {
	return host.Publish(greetingapi.Bind(s))
}

func (s *service) Dump(w io.Writer) { fmt.Fprintln(w, "greeted:", s.greeted.Load()) }

func (s *service) Greet(ctx context.Context) (greetingapi.GreetOut, error) {
	s.greeted.Add(1)
	return greetingapi.GreetOut{Text: "Hello, " + ipc.CallerOf(ctx).Name}, nil
}
