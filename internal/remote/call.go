package remote

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"strings"

	"github.com/rubus-os/rubus/internal/overview"
)

// Call calls a varlink method through /api. A varlink error is an *overview.CallError.
func Call[Out, In any](ctx context.Context, d *Device, method string, in In) (out Out, err error) {
	body, err := json.Marshal(in)
	if err != nil {
		return out, err
	}
	if body, err = d.Fetch(ctx, http.MethodPost, "/api/"+url.PathEscape(method), "application/json", body); err != nil {
		return out, err
	}
	if !json.Valid(body) {
		return out, fmt.Errorf("%s is not a Rubus device: its answer is not JSON", d.URL)
	}
	return out, json.Unmarshal(body, &out)
}

// Stream calls a streaming method and yields its replies. An error is the last thing it yields.
func Stream[Out, In any](ctx context.Context, d *Device, method string, in In) iter.Seq2[Out, error] {
	return func(yield func(Out, error) bool) {
		var zero Out
		if err := stream(ctx, d, method, in, func(out Out) bool { return yield(out, nil) }); err != nil {
			yield(zero, err)
		}
	}
}

func stream[Out, In any](ctx context.Context, d *Device, method string, in In, yield func(Out) bool) error {
	body, err := json.Marshal(in)
	if err != nil {
		return err
	}
	response, err := d.open(ctx, http.MethodPost, "/api/"+url.PathEscape(method), "text/event-stream", body)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	lines := bufio.NewScanner(response.Body)
	lines.Buffer(nil, maxAnswer)
	for failed := false; lines.Scan(); {
		data, isData := strings.CutPrefix(lines.Text(), "data: ")
		failed = failed || lines.Text() == "event: error"
		if !isData {
			continue
		}
		if failure := new(overview.CallError); failed && json.Unmarshal([]byte(data), failure) == nil {
			return failure
		}
		var out Out
		if err := json.Unmarshal([]byte(data), &out); err != nil || !yield(out) {
			return err
		}
	}
	if err := lines.Err(); err != nil {
		return fmt.Errorf("%w: %w", ErrUnreachable, err)
	}
	return nil
}

// IsError reports whether err is the varlink error with that name.
func IsError(err error, name string) bool {
	failure, ok := errors.AsType[*overview.CallError](err)
	return ok && failure.Name == name
}

// Away reports whether err means only that the device or the service is away for now.
func Away(err error) bool {
	return errors.Is(err, ErrUnreachable) || IsError(err, overview.ErrUnavailable) || IsError(err, overview.ErrInterrupted) ||
		IsError(err, overview.ErrNoInterface)
}
