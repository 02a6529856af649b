// Package notification is the service that has what programs want a person to see. It is also the status bar: the page lists them, and the activity LED asks for a look.
package notification

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"iter"
	"path/filepath"
	"slices"
	"time"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/notificationapi"
	"github.com/rubus-os/rubus/internal/apptable"
	"github.com/rubus-os/rubus/internal/change"
	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/throttle"
	"github.com/rubus-os/rubus/internal/upstream"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services"
)

const (
	maxTitle, maxText = 200, 1000
	maxOwn            = 16
	// maxAll keeps the list within one message, however its texts are escaped.
	maxAll = 128
)

type list = []notificationapi.Notification

// daemonAPI is the service's view of boardd.
type daemonAPI interface {
	HoldAttention(context.Context) iter.Seq2[boarddapi.HoldAttentionOut, error]
}

type service struct {
	services.Base
	daemon  daemonAPI
	posted  *durable.Value[list]
	posts   *throttle.Throttle
	changed change.Signal
}

// New returns the service. RunDir should outlive the process but not the boot.
func New(daemon daemonAPI, runDir string) services.Service {
	return &service{daemon: daemon, posted: durable.Open[list](filepath.Join(runDir, "notifications.json"), 1), posts: throttle.New("notifications a second from one program", 10, 100)}
}

func (s *service) Start(_ context.Context, host services.Host) error {
	urgent := func() bool {
		return slices.ContainsFunc(s.posted.Get(), func(n notificationapi.Notification) bool { return n.Level != notificationapi.LevelInfo })
	}
	host.Go(func(ctx context.Context) error {
		return s.changed.While(ctx, urgent, func(ctx context.Context) error { return upstream.Keep(ctx, s.daemon.HoldAttention) })
	})
	return host.Publish(notificationapi.Bind(s))
}

func (s *service) Dump(w io.Writer) {
	for _, n := range s.posted.Get() {
		fmt.Fprintf(w, "%s: %s, %s: %s\n", n.Owner, n.Key, n.Level, plaintext.Line(n.Title))
	}
}

// put takes away the owner's notification with that key, or with none all of them, and adds those given.
func (s *service) put(owner, key string, added ...notificationapi.Notification) error {
	defer s.changed.Notify()
	return s.posted.Update(func(old list) (list, error) {
		next := slices.Concat(added, slices.DeleteFunc(slices.Clone(old), func(n notificationapi.Notification) bool { return n.Owner == owner && (key == "" || n.Key == key) }))
		if len(slices.DeleteFunc(slices.Clone(next), func(n notificationapi.Notification) bool { return n.Owner != owner })) > maxOwn {
			return nil, ipc.LimitExceeded{Limit: "notifications of one program", Maximum: maxOwn}
		} else if len(next) > maxAll {
			return nil, ipc.LimitExceeded{Limit: "notifications", Maximum: maxAll}
		}
		return next, nil
	}, func(err error) error { return err })
}

func (s *service) Post(ctx context.Context, in notificationapi.PostIn) error {
	owner, level := ipc.CallerOf(ctx).Name, cmp.Or(in.Level, notificationapi.LevelInfo)
	switch {
	case !slices.Contains([]notificationapi.Level{notificationapi.LevelInfo, notificationapi.LevelWarning, notificationapi.LevelAlert}, level):
		return ipc.InvalidParameter{Parameter: "level", Reason: "it must be info, warning or alert"}
	case in.Title == "" || len(in.Title) > maxTitle:
		return ipc.InvalidParameter{Parameter: "title", Reason: "it must have 1 to 200 bytes"}
	case len(in.Text) > maxText:
		return ipc.LimitExceeded{Limit: "bytes in a notification's text", Maximum: maxText}
	}
	if err := cmp.Or(apptable.CheckKey(in.Key), s.posts.Take(owner)); err != nil {
		return err
	}
	return s.put(owner, in.Key, notificationapi.Notification{Owner: owner, Key: in.Key, Level: level, Title: in.Title, Text: in.Text, TimeMicros: time.Now().UnixMicro()})
}

func (s *service) Cancel(ctx context.Context, in notificationapi.CancelIn) error {
	if err := apptable.CheckKey(in.Key); err != nil {
		return err
	}
	return s.put(ipc.CallerOf(ctx).Name, in.Key)
}

func (s *service) Dismiss(_ context.Context, in notificationapi.DismissIn) error {
	return s.put(in.Owner, in.Key)
}

func (s *service) List(context.Context) (notificationapi.ListOut, error) {
	return notificationapi.ListOut{Notifications: s.posted.Get()}, nil
}

func (s *service) Watch(ctx context.Context, send func(notificationapi.WatchOut) error) error {
	return change.Stream(ctx, &s.changed, func() notificationapi.WatchOut { return notificationapi.WatchOut{Notifications: s.posted.Get()} }, send)
}
