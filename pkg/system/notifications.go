package system

import (
	"context"
	"iter"

	"github.com/rubus-os/rubus/api/clipboardapi"
	"github.com/rubus-os/rubus/api/notificationapi"
)

// Notification is what a program wants a person to see.
type Notification = notificationapi.PostIn

// NotificationManager posts notifications, which last until a reboot.
type NotificationManager struct{ service notificationapi.Client }

// Notifications returns the notification manager.
func (s *System) Notifications() NotificationManager {
	return NotificationManager{notificationapi.NewClient(s.Service(notificationapi.Name))}
}

// Post posts a notification, or updates the one with the same key.
func (m NotificationManager) Post(ctx context.Context, n Notification) error {
	return m.service.Post(ctx, n)
}

// Cancel takes one back, if it is there.
func (m NotificationManager) Cancel(ctx context.Context, key string) error {
	return m.service.Cancel(ctx, notificationapi.CancelIn{Key: key})
}

// Watch yields those of every program, at once and after every change. It needs the permission "notifications".
func (m NotificationManager) Watch(ctx context.Context) iter.Seq2[[]notificationapi.Notification, error] {
	return follow(ctx,
		func() iter.Seq2[notificationapi.WatchOut, error] { return m.service.Watch(ctx) },
		func(out notificationapi.WatchOut) []notificationapi.Notification { return out.Notifications })
}

// ClipboardManager passes one text among programs. It needs the permission "clipboard".
type ClipboardManager struct{ service clipboardapi.Client }

// Clipboard returns the clipboard manager.
func (s *System) Clipboard() ClipboardManager {
	return ClipboardManager{clipboardapi.NewClient(s.Service(clipboardapi.Name))}
}

// Set replaces the text. The label says what that is.
func (m ClipboardManager) Set(ctx context.Context, text, label string) error {
	return m.service.Set(ctx, clipboardapi.SetIn{Text: text, Label: label})
}

// Get returns what the clipboard holds.
func (m ClipboardManager) Get(ctx context.Context) (clipboardapi.Clip, error) {
	out, err := m.service.Get(ctx)
	return out.Clip, err
}

// Watch yields what it holds, at once and after every change.
func (m ClipboardManager) Watch(ctx context.Context) iter.Seq2[clipboardapi.Clip, error] {
	return follow(ctx,
		func() iter.Seq2[clipboardapi.WatchOut, error] { return m.service.Watch(ctx) },
		func(out clipboardapi.WatchOut) clipboardapi.Clip { return out.Clip })
}
