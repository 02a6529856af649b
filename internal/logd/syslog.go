package logd

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"strings"
	"time"

	"github.com/rubus-os/rubus/api/logapi"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/textfile"
)

const (
	syslogRetry   = 5 * time.Second
	cursorVersion = 1
)

var priorities = map[logapi.Level]int{logapi.LevelError: 3, logapi.LevelWarning: 4, logapi.LevelInfo: 6, logapi.LevelDebug: 7}

// SyslogTarget returns gokrazy's remote syslog setting as host:port, or "" if
// there is none. As there, the kernel's command line wins over /perm, and that over /etc.
func SyslogTarget(root layout.Root) (string, error) {
	cmdline, _ := os.ReadFile(root.Path("proc/cmdline")) // the simulator has none
	for argument := range strings.FieldsSeq(string(cmdline)) {
		if target, ok := strings.CutPrefix(argument, "gokrazy.remote_syslog.target="); ok {
			return withPort(target), nil
		}
	}
	for _, dir := range []string{"perm", "etc/gokrazy"} {
		file, err := textfile.Read(root.Path(dir, "remote_syslog/target"))
		switch target := strings.TrimSpace(file.Text); {
		case errors.Is(err, fs.ErrNotExist):
		case strings.ContainsAny(target, " \t\n/"):
			return "", file.At(0).Errorf("the file must hold only host:port")
		default:
			return withPort(target), err
		}
	}
	return "", nil
}

func withPort(target string) string {
	if _, _, err := net.SplitHostPort(target); err != nil && target != "" {
		return net.JoinHostPort(strings.Trim(target, "[]"), "514")
	}
	return target
}

// Forward sends this boot's log to a syslog server over UDP until ctx ends,
// beginning with what was logged before the network came up. The cursor file
// keeps a restarted logd from sending that again.
func (l *Log) Forward(ctx context.Context, target, hostname, cursorFile string) {
	after, _ := durable.Load[int64](cursorFile, cursorVersion) // without one, from the start
	for warned := false; ; warned = true {
		err := l.forward(ctx, target, hostname, &after, cursorFile)
		if !warned && ctx.Err() == nil {
			slog.Warn("cannot reach the syslog server yet", "err", err)
		}
		if !process.Sleep(ctx, syslogRetry) {
			return
		}
	}
}

func (l *Log) forward(ctx context.Context, target, hostname string, after *int64, cursorFile string) error {
	conn, err := new(net.Dialer).DialContext(ctx, "udp", target)
	if err != nil {
		return err
	}
	defer conn.Close()
	return l.Follow(ctx, logapi.FollowIn{After: *after}, func(out logapi.FollowOut) error {
		for _, e := range out.Entries {
			// The same form as gokrazy's, which is that of log/syslog.
			when := time.UnixMicro(e.TimeMicros).Format(time.RFC3339)
			if _, err := fmt.Fprintf(conn, "<%d>%s %s %s[%d]: %s\n", priorities[e.Level], when, hostname, e.Process, e.Run, e.Text); err != nil {
				return err
			}
			*after = e.Index
		}
		return durable.Save(cursorFile, cursorVersion, *after)
	})
}
