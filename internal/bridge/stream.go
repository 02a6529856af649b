package bridge

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"net/http"
	"sync"
	"time"
)

const (
	// firstReplyTime is how long the status line waits, so that a call which is
	// refused gets a status that says so.
	firstReplyTime = 2 * time.Second
	// keepAlive is how often a quiet stream sends a comment, by which both ends
	// notice a lost connection.
	keepAlive = 15 * time.Second
	writeTime = 30 * time.Second
)

type replies = iter.Seq2[json.RawMessage, error]

// stream sends each reply as a server-sent event. It returns an error only
// while nothing has been sent; a later one becomes an event of the type "error".
func stream(w http.ResponseWriter, r *http.Request, open func(context.Context) replies) error {
	ctx, cancel := context.WithCancel(r.Context())
	var reading sync.WaitGroup
	defer reading.Wait()
	defer cancel()
	next := make(chan json.RawMessage)
	var failure error // set before next is closed
	reading.Go(func() {
		defer close(next)
		for out, err := range open(ctx) {
			if failure = err; err != nil {
				return
			}
			select {
			case next <- object(out):
			case <-ctx.Done():
			}
		}
	})

	events := eventWriter{w: w}
	for quiet := time.NewTimer(firstReplyTime); !events.broken; quiet.Reset(keepAlive) {
		select {
		case <-quiet.C:
			events.write(":\n\n")
		case out, more := <-next:
			switch {
			case more:
				events.write("data: %s\n\n", oneLine(out))
			case failure == nil:
				events.write(":\n\n")
				return nil
			case !events.begun:
				return failure
			default:
				_, body := describe(failure)
				events.write("event: error\ndata: %s\n\n", oneLine(body))
				return nil
			}
		}
	}
	return nil
}

// oneLine keeps a service's own line breaks from ending the event.
func oneLine[T any](value T) []byte {
	text, _ := json.Marshal(value) // it has been JSON before
	return text
}

type eventWriter struct {
	w             http.ResponseWriter
	begun, broken bool
}

func (e *eventWriter) write(format string, args ...any) {
	if !e.begun {
		e.begun = true
		e.w.Header().Set("Content-Type", "text/event-stream")
	}
	control := http.NewResponseController(e.w)
	_ = control.SetWriteDeadline(time.Now().Add(writeTime))
	_, err := fmt.Fprintf(e.w, format, args...)
	e.broken = err != nil || control.Flush() != nil
}
