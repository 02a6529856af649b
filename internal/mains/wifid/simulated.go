//go:build rubussim

package wifid

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"time"

	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/process"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/pkg/hal/wifi/wifisim"
)

const firstAir = `[
  {"ssid": "Simulated", "security": "psk", "password": "simulated", "signal": -48, "frequency": 2437},
  {"ssid": "Simulated guests", "security": "open", "signal": -67, "frequency": 5180}
]
`

// openDriver has the access points that air.json lists, and follows that file.
func openDriver(root layout.Root, _ bool) hardware {
	air := wifisim.New(func(carrier string) {
		if err := durable.WriteFile(root.Path(wifisim.CarrierFile), []byte(carrier), 0o644); err != nil {
			slog.Warn("cannot tell netd of the link", "err", err)
		}
	})
	path, last := root.Path("air.json"), ""
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		_ = os.WriteFile(path, []byte(firstAir), 0o644) // the read reports it
	}
	look := func() {
		var points []wifisim.AccessPoint
		file, err := textfile.Read(path)
		if err == nil {
			_, err = textfile.DecodeJSON(file, &points)
		}
		if err == nil {
			last = ""
			air.Set(points...)
		} else if err.Error() != last {
			last = err.Error()
			slog.Warn("the simulated access points stay as they are", "err", err)
		}
	}
	look()
	go func() {
		for process.Sleep(context.Background(), 500*time.Millisecond) {
			look()
		}
	}()
	return hardware{driver: air, reloadable: func() bool { return false }}
}
