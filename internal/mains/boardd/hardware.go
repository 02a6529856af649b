//go:build !rubussim

package boardd

import (
	"context"

	"github.com/rubus-os/rubus/internal/uevent"
	"github.com/rubus-os/rubus/pkg/hal/gpio/cdev"
)

func connect(context.Context, string) (hardware, error) {
	return hardware{board: "/", lines: cdev.Driver{}, watch: uevent.Watch}, nil
}
