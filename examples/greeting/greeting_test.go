package greeting_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/examples/greeting"
	"github.com/rubus-os/rubus/examples/greeting/greetingapi"
	"github.com/rubus-os/rubus/pkg/ipc"
	"github.com/rubus-os/rubus/pkg/services/servicetest"
)

func TestGreet(t *testing.T) {
	running := servicetest.Start(t, greeting.New())

	out, err := greetingapi.NewClient(running.As("door", "status")).Greet(t.Context())
	require.NoError(t, err)
	require.Equal(t, "Hello, door", out.Text)

	_, err = greetingapi.NewClient(running.As("stranger")).Greet(t.Context())
	require.ErrorIs(t, err, ipc.PermissionDenied{Permission: "status"})
	require.Equal(t, "greeted: 1\n", running.Dump())
}
