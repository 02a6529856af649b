package web

import (
	"io"
	"net/http"
	"time"
)

// stallTime is how long a long upload or download may make no progress.
const stallTime = time.Minute

// Body returns a request's body, whose reads fail once the client has stalled.
func Body(w http.ResponseWriter, r *http.Request) io.Reader {
	return watched{http.NewResponseController(w), w, r.Body}
}

// Flushing returns a writer that sends each write at once, and fails once the client has stalled.
func Flushing(w http.ResponseWriter) io.Writer { return watched{http.NewResponseController(w), w, nil} }

type watched struct {
	control *http.ResponseController
	w       io.Writer
	body    io.Reader
}

func (s watched) Read(p []byte) (int, error) {
	_ = s.control.SetReadDeadline(time.Now().Add(stallTime)) // without support for it, there is no limit
	n, err := s.body.Read(p)
	if err == io.EOF {
		_ = s.control.SetReadDeadline(time.Time{})
	}
	return n, err
}

func (s watched) Write(p []byte) (int, error) {
	_ = s.control.SetWriteDeadline(time.Now().Add(stallTime))
	n, err := s.w.Write(p)
	if err == nil {
		err = s.control.Flush()
	}
	_ = s.control.SetWriteDeadline(time.Time{})
	return n, err
}
