//go:build rubussim

package netd

import (
	"context"
	"net/netip"
	"os"
	"time"

	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/pkg/hal/clock"
	"github.com/rubus-os/rubus/pkg/hal/clock/clocksim"
	"github.com/rubus-os/rubus/pkg/hal/network"
	"github.com/rubus-os/rubus/pkg/hal/network/networksim"
	"github.com/rubus-os/rubus/pkg/hal/wifi/wifisim"
)

// hardware has a cable, which is pulled while the file "unplugged" exists, and the link of the simulated radio.
func hardware(ctx context.Context, root layout.Root) (network.Stack, clock.Clock) {
	stack := new(networksim.Stack)
	stack.Add("eth0", false)
	stack.Add(wifisim.LinkName, true)
	carriers := map[string]string{}
	follow := func(link, carrier, router string) {
		if carrier == carriers[link] {
			return
		}
		if carriers[link] = carrier; carrier == "" {
			stack.Connect(link, nil)
		} else {
			stack.Connect(link, &networksim.Router{Address: netip.MustParsePrefix(router)})
		}
	}
	look := func() {
		cable := "plugged"
		if _, err := os.Stat(root.Path("unplugged")); err == nil {
			cable = ""
		}
		follow("eth0", cable, "192.0.2.1/24")
		radio, _ := os.ReadFile(root.Path(wifisim.CarrierFile)) // then it has none
		follow(wifisim.LinkName, string(radio), "198.51.100.1/24")
	}
	look()
	go func() {
		for process.Sleep(ctx, 200*time.Millisecond) {
			look()
		}
	}()
	return stack, clocksim.Clock{}
}
