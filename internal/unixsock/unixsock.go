// Package unixsock opens Unix stream sockets at paths of any length. The
// kernel takes 107 bytes, which a simulator's directory can easily pass.
package unixsock

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
)

const maxPath = 103 // the smaller of the Linux and macOS limits

// shorten returns a short name for path, which is valid until done is called.
func shorten(path string) (short string, done func(), err error) {
	if len(path) <= maxPath {
		return path, func() {}, nil
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return "", nil, err
	}
	return fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), filepath.Base(path)), func() { _ = dir.Close() }, nil
}

// Listen listens at path with the given mode, replacing the socket that an
// earlier run left there. Closing the listener leaves the path in place, since
// by then it may belong to a successor.
//
// The kernel makes a socket with the mode that the umask leaves, and a client of another
// user that came just then would be denied. So it gets its name only once it is ready.
func Listen(path string, mode fs.FileMode) (*net.UnixListener, error) {
	unready := path + "~"
	if err := os.Remove(unready); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	short, done, err := shorten(unready)
	if err != nil {
		return nil, err
	}
	defer done()
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: short, Net: "unix"})
	if err != nil {
		return nil, err
	}
	listener.SetUnlinkOnClose(false)
	if err = os.Chmod(unready, mode); err == nil {
		err = os.Rename(unready, path)
	}
	if err != nil {
		return nil, errors.Join(err, listener.Close(), os.Remove(unready))
	}
	return listener, nil
}

// Dial connects to the socket at path.
func Dial(ctx context.Context, path string) (*net.UnixConn, error) {
	short, done, err := shorten(path)
	if err != nil {
		return nil, err
	}
	defer done()
	var dialer net.Dialer
	return dialer.DialUnix(ctx, "unix", nil, &net.UnixAddr{Name: short, Net: "unix"})
}
