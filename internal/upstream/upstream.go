// Package upstream follows what a daemon or another service streams.
package upstream

import (
	"context"
	"errors"
	"iter"

	"github.com/rubus-os/rubus/pkg/ipc"
)

// Follow hands each reply to got, across restarts of the other side, until ctx ends or either fails.
func Follow[T any](ctx context.Context, open func(context.Context) iter.Seq2[T, error], got func(T) error) error {
	for reply, err := range ipc.Resubscribe(ctx, func() iter.Seq2[T, error] { return open(ctx) }) {
		if err == nil {
			err = got(reply)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Probe makes the probe of a feature that a stream's replies tell of.
func Probe[T any](open func(context.Context) iter.Seq2[T, error], present func(T) bool) func(context.Context, func(bool)) error {
	return func(ctx context.Context, set func(bool)) error {
		return Follow(ctx, open, func(reply T) error {
			set(present(reply))
			return nil
		})
	}
}

// Keep has a call open that holds something, until ctx ends or the call is refused.
func Keep[T any](ctx context.Context, open func(context.Context) iter.Seq2[T, error]) error {
	return Follow(ctx, open, func(T) error { return nil })
}

// First returns the first reply of a stream.
func First[T any](ctx context.Context, open func(context.Context) iter.Seq2[T, error]) (reply T, err error) {
	for reply, err := range open(ctx) {
		return reply, err
	}
	return reply, errors.New("the stream has ended without a reply")
}
