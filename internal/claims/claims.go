// Package claims gives each piece of hardware one owner, for as long as a call is open.
package claims

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/rubus-os/rubus/internal/change"
)

// patience is how long a claim waits for an owner to let go. The end of a call
// takes a moment to pass through a service, and the next may overtake it.
const patience = 500 * time.Millisecond

// Taken is the error for what another has.
type Taken struct{ Owner string }

func (t Taken) Error() string { return t.Owner + " has it" }

// NotHeld returns the error for the use of what the caller has not claimed.
func NotHeld(name string) error { return fmt.Errorf("the caller does not hold %s", name) }

// Table has the claims by name. The zero value is ready to use.
type Table[T any] struct {
	released change.Signal

	mu   sync.Mutex
	held map[string]claim[T]
}

type claim[T any] struct {
	owner string
	value T
}

// Take claims a name until release is called, or returns [Taken].
func (t *Table[T]) Take(ctx context.Context, name, owner string, value T) (release func(), err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var other claim[T]
	err = t.released.Until(ctx, func() (bool, error) {
		t.mu.Lock()
		defer t.mu.Unlock()
		var taken bool
		if other, taken = t.held[name]; taken {
			return false, nil
		}
		if t.held == nil {
			t.held = map[string]claim[T]{}
		}
		t.held[name] = claim[T]{owner, value}
		return true, nil
	})
	if err != nil {
		return nil, Taken{other.owner}
	}
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		delete(t.held, name)
		t.released.Notify()
	}, nil
}

// Get returns the value of a claim to its owner.
func (t *Table[T]) Get(name, owner string) (value T, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch c, held := t.held[name]; {
	case !held:
		return value, NotHeld(name)
	case c.owner != owner:
		return value, Taken{c.owner}
	default:
		return c.value, nil
	}
}

// Owner returns who has a name, if anybody has.
func (t *Table[T]) Owner(name string) string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.held[name].owner
}

// Keep is the rest of a call that holds something: it replies once, and waits for the caller to hang up.
func Keep[Out any](ctx context.Context, send func(Out) error) error {
	if err := send(*new(Out)); err != nil {
		return err
	}
	<-ctx.Done()
	return ctx.Err()
}
