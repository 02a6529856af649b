// Package relay passes an app's call on to a daemon, for the services that add a permission and an owner's name to it.
package relay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"sync"

	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// MaxHolds is how much one program may hold in one service.
const MaxHolds = 32

// Error makes a daemon's Refused, Busy or NoSuchApp that of the interface.
func Error(iface string, err error) error {
	if typed, is := errors.AsType[ipc.TypedError](err); is {
		name := typed.ErrorName()
		if name = name[strings.LastIndexByte(name, '.')+1:]; name == "Refused" || name == "Busy" || name == "NoSuchApp" {
			fields, _ := json.Marshal(typed) // they came as JSON
			return &ipc.Error{Name: iface + "." + name, Parameters: fields}
		}
	}
	return err
}

// Holders has the open calls of a service. The zero value is ready to use.
type Holders struct {
	mu    sync.Mutex
	holds []*Hold
}

// Hold is one of them.
type Hold struct{ Owner, What string }

// Add notes that the caller holds something, until remove is called.
func (h *Holders) Add(ctx context.Context, what string) (remove func(), err error) {
	hold := &Hold{ipc.CallerOf(ctx).Name, plaintext.Cut(what, 128)}
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(slices.DeleteFunc(slices.Clone(h.holds), func(other *Hold) bool { return other.Owner != hold.Owner })) == MaxHolds {
		return nil, ipc.LimitExceeded{Limit: "open calls of one program in this service", Maximum: MaxHolds}
	}
	h.holds = append(h.holds, hold)
	return func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.holds = slices.DeleteFunc(h.holds, func(other *Hold) bool { return other == hold })
	}, nil
}

// List returns the holds, oldest first.
func (h *Holders) List() (holds []Hold) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, hold := range h.holds {
		holds = append(holds, *hold)
	}
	return holds
}

// Dump is that of a service.
func (h *Holders) Dump(w io.Writer) {
	holds := h.List()
	if len(holds) == 0 {
		fmt.Fprintln(w, "no program uses it")
	}
	for _, hold := range holds {
		fmt.Fprintf(w, "%s: %s\n", hold.Owner, plaintext.Line(hold.What))
	}
}

// Stream passes the daemon's replies on, and lists the call among the holders.
// If the daemon goes away the stream ends, so that the caller knows that it holds nothing.
func Stream[T any](ctx context.Context, iface string, h *Holders, what string, replies iter.Seq2[T, error], send func(T) error) error {
	remove, err := h.Add(ctx, what)
	if err != nil {
		return err
	}
	defer remove()
	for reply, err := range replies {
		if ipc.Transient(err) {
			return nil
		} else if err != nil {
			return Error(iface, err)
		}
		if err := send(reply); err != nil {
			return err
		}
	}
	return nil
}
