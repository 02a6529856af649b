package notification

import (
	"context"
	"fmt"
	"iter"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/boarddapi"
	"github.com/rubus-os/rubus/api/notificationapi"
	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
)

// led gets true when it is to ask for a look, and false when no longer.
type led chan bool

func (l led) HoldAttention(ctx context.Context) iter.Seq2[boarddapi.HoldAttentionOut, error] {
	return nettest.Stream(ctx, func(ctx context.Context, _ func(boarddapi.HoldAttentionOut) error) error {
		l <- true
		<-ctx.Done()
		l <- false
		return nil
	})
}

func TestPostUpdateCancel(t *testing.T) {
	light, dir := make(led, 9), t.TempDir()
	running := servicetest.Start(t, New(light, dir))
	as := func(name string) notificationapi.Client { return notificationapi.NewClient(running.As(name)) }
	a, b := as("a"), as("b")
	require.NoError(t, a.Post(t.Context(), notificationapi.PostIn{Key: "k", Title: "first"}))
	require.NoError(t, b.Post(t.Context(), notificationapi.PostIn{Key: "k", Title: "other"}))
	require.NoError(t, a.Post(t.Context(), notificationapi.PostIn{Key: "k", Title: "frost", Level: "alert"}))
	require.True(t, <-light)
	require.Equal(t, "a: k, alert: frost\nb: k, info: other\n", running.Dump())
	require.ErrorContains(t, b.Dismiss(t.Context(), notificationapi.DismissIn{Owner: "a"}), "permission denied")
	require.NoError(t, a.Cancel(t.Context(), notificationapi.CancelIn{Key: "k"}))
	require.False(t, <-light)
	require.Equal(t, "b: k, info: other\n", servicetest.Start(t, New(light, dir)).Dump(), "it outlives a restart")

	for i := range maxOwn {
		require.NoError(t, a.Post(t.Context(), notificationapi.PostIn{Key: fmt.Sprint(i), Title: "x"}))
	}
	for want, in := range map[string]notificationapi.PostIn{"at most 16": {Key: "k", Title: "x"}, "title": {Key: "0"}, "level": {Key: "0", Title: "x", Level: "loud"}} {
		require.ErrorContains(t, a.Post(t.Context(), in), want)
	}
}
