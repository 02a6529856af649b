//go:build !rubussim

package netd

import (
	"context"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/pkg/hal/clock"
	"github.com/rubus-os/rubus/pkg/hal/network"
	"github.com/rubus-os/rubus/pkg/hal/network/rtnetlink"
)

func hardware(context.Context, layout.Root) (network.Stack, clock.Clock) {
	return rtnetlink.New(), clock.Kernel{}
}
