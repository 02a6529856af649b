// Package remote talks to a device over HTTP.
package remote

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/process"
)

const (
	// maxAnswer bounds what is read from a device in one piece.
	maxAnswer = 8 << 20
	// statusTime is how long the status may take. QEMU accepts a connection for a guest that is not up.
	statusTime = 10 * time.Second
)

var (
	// ErrUnreachable means that no answer came.
	ErrUnreachable = errors.New("cannot reach the device")
	// ErrPassword means that the device refused the password.
	ErrPassword = errors.New("the device refused the password")
)

// Target says where a device is, and how to get in.
type Target struct {
	// URL has a scheme, a host and perhaps a port.
	URL      string `json:"url"`
	Password string `json:"password"`
	// CertPEM, if set, is a certificate that is accepted under any name.
	CertPEM string `json:"certificate,omitempty"`
	// PasswordAdvice says what to do if the password is refused.
	PasswordAdvice string `json:"-"`
}

// Device is a client for one device.
type Device struct {
	Target
	http *http.Client
}

// New returns a client. It uses no proxy, since a device is on a private network.
func New(target Target) *Device {
	transport := &http.Transport{DialContext: (&net.Dialer{Timeout: statusTime}).DialContext, DisableKeepAlives: true}
	if pinned, _ := pem.Decode([]byte(target.CertPEM)); pinned != nil {
		transport.TLSClientConfig = &tls.Config{
			InsecureSkipVerify: true, //nolint:gosec // the certificate is compared, byte for byte, below
			VerifyConnection: func(state tls.ConnectionState) error {
				if !bytes.Equal(state.PeerCertificates[0].Raw, pinned.Bytes) {
					return errOtherCertificate
				}
				return nil
			},
		}
	}
	noRedirect := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Device{target, &http.Client{Transport: transport, CheckRedirect: noRedirect}}
}

// NewRequest returns a request for a path of the device.
func (d *Device) NewRequest(ctx context.Context, method, path string, body io.Reader) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, method, d.URL+path, body)
	if err == nil {
		request.SetBasicAuth(layout.HTTPUsername, d.Password)
	}
	return request, err
}

// Do sends a request. Any status but 200 and 101 is an error.
func (d *Device) Do(request *http.Request) (*http.Response, error) {
	response, err := d.http.Do(request)
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return nil, d.unreachable(request.URL.Hostname(), failed.Err)
	}
	if err != nil || response.StatusCode == http.StatusOK || response.StatusCode == http.StatusSwitchingProtocols {
		return response, err
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxAnswer)) // the status says enough
	if err := d.misdirected(response, string(body)); err != nil {
		return nil, err
	}
	if failure := new(overview.CallError); json.Unmarshal(body, failure) == nil && failure.Name != "" {
		return nil, failure
	}
	return nil, &StatusError{response.StatusCode, plaintext.Cut(strings.TrimSpace(string(body)), 1000)}
}

// StatusError is an answer other than 200 that holds no varlink error.
type StatusError struct {
	Code int
	Text string
}

func (e *StatusError) Error() string {
	return fmt.Sprintf("the device answered %d: %s", e.Code, e.Text)
}

// Fetch sends a request and returns the body of the answer.
func (d *Device) Fetch(ctx context.Context, method, path, accept string, body []byte) ([]byte, error) {
	response, err := d.open(ctx, method, path, accept, body)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnreachable, err)
	}
	return answer, nil
}

func (d *Device) open(ctx context.Context, method, path, accept string, body []byte) (*http.Response, error) {
	request, err := d.NewRequest(ctx, method, path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", accept)
	return d.Do(request)
}

// Status returns the device's status.
func (d *Device) Status(ctx context.Context) (status overview.Status, err error) {
	ctx, cancel := context.WithTimeout(ctx, statusTime)
	defer cancel()
	body, err := d.Fetch(ctx, http.MethodGet, "/", "application/json", nil)
	if err == nil && json.Unmarshal(body, &status) != nil {
		err = fmt.Errorf("%s is not a Rubus device: its status is not JSON", d.URL)
	}
	return status, err
}

// Await asks for the status until done accepts it, and returns the last one it got.
func (d *Device) Await(ctx context.Context, done func(overview.Status) bool) (last overview.Status, err error) {
	for wait := time.Second; ; {
		// QEMU's network retries a connection to a guest that is down only after 6 s.
		asking, cancel := context.WithTimeout(ctx, wait)
		status, err := d.Status(asking)
		cancel()
		switch {
		case err == nil && done(status):
			return status, nil
		case err == nil:
			last = status
		case !errors.Is(err, ErrUnreachable):
			return last, err
		case errors.Is(err, context.DeadlineExceeded):
			wait = min(wait+wait/8, statusTime) // or the device is only slow
		}
		if !process.Sleep(ctx, 200*time.Millisecond) {
			return last, errors.Join(ctx.Err(), err)
		}
	}
}
