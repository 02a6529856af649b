// Package clipboard is the service that holds one text for programs to pass on.
package clipboard

import (
	"context"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/rubus-os/rubus/api/clipboardapi"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

const maxText, maxLabel = 64 << 10, 128

type service struct {
	services.Base
	clip    atomic.Pointer[clipboardapi.Clip]
	changed change.Signal
}

// New returns the service.
func New() services.Service {
	s := new(service)
	s.clip.Store(new(clipboardapi.Clip))
	return s
}

func (s *service) Start(_ context.Context, host services.Host) error {
	return host.Publish(clipboardapi.Bind(s))
}

// Dump leaves the text out, since it may be a secret.
func (s *service) Dump(w io.Writer) {
	clip := s.clip.Load()
	fmt.Fprintf(w, "%d bytes, from %q\n", len(clip.Text), clip.Owner)
}

func (s *service) Set(ctx context.Context, in clipboardapi.SetIn) error {
	if len(in.Text) > maxText {
		return ipc.LimitExceeded{Limit: "bytes in the clipboard", Maximum: maxText}
	} else if len(in.Label) > maxLabel {
		return ipc.LimitExceeded{Limit: "bytes in a label", Maximum: maxLabel}
	}
	s.clip.Store(&clipboardapi.Clip{Text: in.Text, Label: in.Label, Owner: ipc.CallerOf(ctx).Name})
	s.changed.Notify()
	return nil
}

func (s *service) Get(context.Context) (clipboardapi.GetOut, error) {
	return clipboardapi.GetOut{Clip: *s.clip.Load()}, nil
}

func (s *service) Watch(ctx context.Context, send func(clipboardapi.WatchOut) error) error {
	return change.Stream(ctx, &s.changed, func() clipboardapi.WatchOut { return clipboardapi.WatchOut{Clip: *s.clip.Load()} }, send)
}
