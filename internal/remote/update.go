package remote

import (
	"context"
	"crypto/rand"
	"fmt"
	"hash/crc32"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/rubus-os/rubus/api/initapi"
	"github.com/rubus-os/rubus/internal/overview"
)

const (
	// VerdictTime is above the longest trial, with the reboots around it.
	VerdictTime = 40 * time.Minute
	// BootTime is how long a plain reboot may take.
	BootTime = 10 * time.Minute
)

// Update is one update of a device, in gok's protocol.
type Update struct {
	device *Device
	client string
}

// NewUpdate begins an update.
func (d *Device) NewUpdate() Update { return Update{d, rand.Text()} }

func (u Update) step(ctx context.Context, method, name string, body io.Reader, size int64) (string, http.Header, error) {
	request, err := u.device.NewRequest(ctx, method, "/update/"+name, body)
	if err != nil {
		return "", nil, err
	}
	request.ContentLength = size
	request.Header.Set(overview.UpdateClientHeader, u.client)
	request.Header.Set(overview.UpdateHashHeader, "crc32")
	response, err := u.device.Do(request)
	if err != nil {
		return "", nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(io.LimitReader(response.Body, 1024))
	return string(answer), response.Header, err
}

// BootDigest returns the digest of the device's boot files.
func (u Update) BootDigest(ctx context.Context) (string, error) {
	digest, _, err := u.step(ctx, http.MethodGet, "boot", nil, 0)
	return digest, err
}

// Put sends "root" or "boot", and checks that it arrived unchanged.
func (u Update) Put(ctx context.Context, name string, content io.Reader, size int64) error {
	sum := crc32.NewIEEE()
	answer, _, err := u.step(ctx, http.MethodPut, name, io.TeeReader(content, sum), size)
	if err == nil && answer != fmt.Sprintf("%x", sum.Sum(nil)) {
		err = fmt.Errorf("the %s partition was changed on its way to the device", name)
	}
	return err
}

// Switch has the device check what was sent, and try it at the next reboot. It returns the update's number.
func (u Update) Switch(ctx context.Context) (int64, error) { return u.arm(ctx, "switch") }

// Rehearse has the device try a copy of its own system at the next reboot. It returns the update's number.
func (u Update) Rehearse(ctx context.Context) (int64, error) { return u.arm(ctx, "rehearse") }

func (u Update) arm(ctx context.Context, step string) (int64, error) {
	_, header, err := u.step(ctx, http.MethodPost, step, nil, 0)
	if err != nil {
		return 0, err
	}
	return strconv.ParseInt(header.Get(overview.UpdateNumberHeader), 10, 64)
}

// AwaitVerdict waits until the update with that number is kept or rolled back.
// It passes each state that it sees on the way to seen.
func (d *Device) AwaitVerdict(ctx context.Context, number int64, seen func(initapi.Update)) (initapi.Update, error) {
	status, err := d.Await(ctx, func(s overview.Status) bool {
		if s.Update == nil {
			return false
		}
		seen(*s.Update)
		return s.Update.Number >= number && (s.Update.State == initapi.UpdateStateKept || s.Update.State == initapi.UpdateStateRolledBack)
	})
	if err != nil {
		return initapi.Update{}, err
	}
	return *status.Update, nil
}
