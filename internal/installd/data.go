package installd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/rubus-os/rubus/api/installdapi"
	"github.com/rubus-os/rubus/internal/datatar"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// inHome calls use with an app's home, a path in it, the uid for new files, and the call's descriptor.
func (d *Daemon) inHome(ctx context.Context, name, inner string, attached ipc.Attachment, use func(*os.Root, string, int, *os.File) error) error {
	file, done, err := only(ctx, attached)
	if err != nil {
		return err
	}
	defer done()
	a, err := d.get(name)
	if err != nil {
		return err
	}
	if inner = path.Clean(cmp.Or(inner, ".")); !fs.ValidPath(inner) || d.isProcess(name) {
		return refusal(fmt.Errorf("%.100s is not a path inside the app's home", inner))
	}
	home, uid := d.Root.Home(name), int(a.UID)
	if d.System.Simulated {
		uid = -1
	}
	// If it has never run, init hands this over at its first start.
	if err := errors.Join(os.MkdirAll(filepath.Dir(home), 0o755), durable.Mkdir(home, 0o700)); err != nil {
		return refusal(err)
	}
	root, err := os.OpenRoot(home)
	if err != nil {
		return refusal(err)
	}
	defer root.Close()
	return refusal(use(root, inner, uid, file))
}

// Pull implements [installdapi.Server].
func (d *Daemon) Pull(ctx context.Context, in installdapi.PullIn) error {
	return d.inHome(ctx, in.Name, in.Path, in.Attachment, func(home *os.Root, inner string, _ int, to *os.File) error {
		return datatar.Rescue(to, home, inner)
	})
}

// Push implements [installdapi.Server].
func (d *Daemon) Push(ctx context.Context, in installdapi.PushIn) error {
	return d.inHome(ctx, in.Name, in.Path, in.Attachment, func(home *os.Root, inner string, uid int, from *os.File) error {
		_, err := datatar.Read(from, home, inner, uid)
		return err
	})
}
