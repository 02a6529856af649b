package ipc

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
)

// Call calls a method of the interface d and returns its reply.
func Call[Out, In any](ctx context.Context, c *Client, d *Description, method string, in In) (Out, error) {
	x, err := start[Out](ctx, c, request[In]{Method: d.Name + "." + method, Parameters: in})
	if err != nil {
		var zero Out
		return zero, callError(d, method, err)
	}
	out, err := result[Out](x, d)
	x.end(!x.reply.Continues)
	return out, callError(d, method, err)
}

// Notify makes a one-way call: it returns once the call is sent, and nobody
// learns whether it worked. A goroutine's one-way calls run in order unless the
// client is used concurrently.
func Notify[In any](ctx context.Context, c *Client, d *Description, method string, in In) error {
	x, err := start[struct{}](ctx, c, request[In]{Method: d.Name + "." + method, Parameters: in, Oneway: true})
	if err != nil {
		return callError(d, method, err)
	}
	x.end(true)
	return nil
}

// Stream makes a "more" call and yields its replies. An error is the last thing
// it yields. Leaving the loop, or ending ctx, ends the call in the service.
func Stream[Out, In any](ctx context.Context, c *Client, d *Description, method string, in In) iter.Seq2[Out, error] {
	return func(yield func(Out, error) bool) {
		var zero Out
		x, err := start[Out](ctx, c, request[In]{Method: d.Name + "." + method, Parameters: in, More: true})
		if err != nil {
			yield(zero, callError(d, method, err))
			return
		}
		defer x.end(false)
		for x.reply.Error != errEnded {
			out, err := result[Out](x, d)
			if !yield(out, callError(d, method, err)) || err != nil || !x.reply.Continues {
				return
			}
			if err = x.read(); err != nil {
				err = readFailure(err)
			}
			if ctx.Err() != nil {
				err = ctx.Err()
			}
			if err != nil {
				yield(zero, callError(d, method, err))
				return
			}
		}
	}
}

// Transient reports whether err means only that the service was away.
func Transient(err error) bool {
	return errors.Is(err, ErrUnavailable) || errors.Is(err, ErrInterrupted)
}

// Resubscribe yields the replies of the stream that open returns, and opens it
// again whenever the service has been away. It ends without an error when ctx
// ends, or when the service ends the stream.
func Resubscribe[Out any](ctx context.Context, open func() iter.Seq2[Out, error]) iter.Seq2[Out, error] {
	return func(yield func(Out, error) bool) {
		for delay := firstRetry; ; delay = min(2*delay, slowestRetry) {
			away := false
			for out, err := range open() {
				if away = err != nil && (Transient(err) || ctx.Err() != nil); away {
					break
				}
				if !yield(out, err) || err != nil {
					return
				}
				delay = firstRetry
			}
			if !away || sleep(ctx, delay) != nil {
				return
			}
		}
	}
}

func start[Out, In any](ctx context.Context, c *Client, req request[In]) (*exchange, error) {
	files := attachedFiles(&req.Parameters)
	e := takeEncoder()
	defer e.release()
	message, err := encode(e, &req, files)
	if err != nil {
		return nil, err
	}
	_, wantsFiles := any((*Out)(nil)).(attacher)
	return c.begin(ctx, message, files, req.Oneway, wantsFiles)
}

func result[Out any](x *exchange, d *Description) (Out, error) {
	var out Out
	if x.reply.Error != "" {
		return out, d.decodeError(x.reply.Error, x.reply.Parameters)
	}
	// Unknown fields are skipped, so that an old program works with a newer service.
	if len(x.reply.Parameters) > 0 {
		if err := json.Unmarshal(x.reply.Parameters, &out); err != nil {
			return out, fmt.Errorf("decoding the reply: %w", err)
		}
	}
	attach(&out, x.files)
	x.files = nil
	return out, nil
}

func callError(d *Description, method string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s.%s: %w", d.Name, method, err)
}
