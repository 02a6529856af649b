package update

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"time"

	"github.com/rubus-os/rubus/internal/bootset"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/plaintext"
)

// turnTime is how long after one step of an update the next still belongs to the same client.
const turnTime = 30 * time.Second

// ErrBusy refuses an update while another is under way.
var ErrBusy = errors.New("another update is under way")

// An upload is what one client has sent so far.
type upload struct {
	client     string
	lastStep   time.Time
	root, boot int64 // their sizes
}

// step runs a step of a client's update, unless another's is under way. A failure ends the update.
func (u *Updater) step(client string, work func() error) error {
	if !u.working.TryLock() {
		return ErrBusy
	}
	defer u.working.Unlock()
	if client != u.upload.client {
		if time.Since(u.upload.lastStep) < turnTime {
			return ErrBusy
		}
		u.upload = upload{client: client}
	}
	r, err := u.read()
	switch {
	case err != nil:
	case r.Trial != nil && r.Trial.To == u.Root:
		// The other root is the way back.
		err = fmt.Errorf("%w: this build is still on trial", ErrBusy)
	default:
		err = work()
	}
	if u.upload.lastStep = time.Now(); err != nil || u.upload.root+u.upload.boot == 0 {
		u.upload = upload{}
	}
	return err
}

// PutRoot writes a root file system to the partition that is not running.
func (u *Updater) PutRoot(client string, content io.Reader) error {
	return u.step(client, func() (err error) {
		u.upload.root, err = u.store(u.otherRoot(), content)
		return err
	})
}

func (u *Updater) otherRoot() card.Extent {
	return card.Extent{Offset: card.Root(u.other()).Offset, Size: card.MaxRootSize}
}

// PutBoot stages a boot partition behind that root. The live one is not touched.
func (u *Updater) PutBoot(client string, content io.Reader) error {
	return u.step(client, func() (err error) {
		u.upload.boot, err = u.store(stash(u.other()), content)
		return err
	})
}

// store replaces a part of the other slot, which from then on holds no system.
func (u *Updater) store(place card.Extent, content io.Reader) (int64, error) {
	if err := u.edit(func(r *record) {
		r.Trial = nil
		delete(r.Slots, u.other())
	}); err != nil {
		return 0, err
	}
	return u.copyTo(place, content)
}

// copyTo writes only the blocks that differ, and reads everything back from the card.
func (u *Updater) copyTo(place card.Extent, content io.Reader) (size int64, err error) {
	const blockSize, syncEvery = 256 << 10, 8 << 20
	block, old, sum := make([]byte, blockSize), make([]byte, blockSize), crc32.NewIEEE()
	for more := true; more; {
		n, err := fill(content, block)
		if more = err == nil; err != nil && !errors.Is(err, io.EOF) {
			return 0, fmt.Errorf("the upload stopped after %s: %w", plaintext.Bytes(size+int64(n)), err)
		}
		if size+int64(n) > place.Size {
			return 0, Refusal(fmt.Sprintf("it is larger than the limit of %s", plaintext.Bytes(place.Size)))
		}
		if _, err = u.card.ReadAt(old[:n], place.Offset+size); err != nil || !bytes.Equal(old[:n], block[:n]) {
			_, err = u.card.WriteAt(block[:n], place.Offset+size)
		}
		// Syncing as it goes keeps a slow card from filling the memory with pages to be written.
		if size += int64(n); err == nil && (size%syncEvery == 0 || !more) {
			err = u.card.Sync()
		}
		if err != nil {
			return 0, fmt.Errorf("writing to the card: %w", err)
		}
		sum.Write(block[:n])
	}
	place.Size = size
	found := crc32.NewIEEE()
	if err = u.card.Uncache(place); err == nil {
		_, err = io.CopyBuffer(found, place.In(u.card), block)
	}
	if err != nil || found.Sum32() != sum.Sum32() {
		return 0, errors.Join(errors.New("the card does not hold what was written to it"), err)
	}
	return size, nil
}

// fill is io.ReadFull, but keeps the end of the content apart from a connection that broke.
func fill(content io.Reader, block []byte) (n int, err error) {
	for n < len(block) && err == nil {
		var got int
		got, err = content.Read(block[n:])
		n += got
	}
	return n, err
}

// BootDigest returns the digest of the live boot set. A client that has the same need not send it.
func (u *Updater) BootDigest(client string) (digest string, err error) {
	err = u.step(client, func() error {
		return u.withLive(func(live *bootset.Live) error {
			digest = live.Digest()
			return nil
		})
	})
	return digest, err
}
