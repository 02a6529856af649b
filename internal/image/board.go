package image

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/sensord"
	"github.com/rubus-os/rubus/internal/squashfs/reader"
	"github.com/rubus-os/rubus/internal/textfile"
)

// checkBoard fails on a mistake in board.toml. A name that can match nothing is a warning, as it is on the device.
func (t *tree) checkBoard(cfg *config.Config, programs []*program, log io.Writer) error {
	if err := t.addText(boardconf.BootSettingsFile, 0o444, boardconf.BootSettings(cfg.BootloaderExtraLines)); err != nil {
		return err
	}
	node := t.Find(layout.BoardConfig)
	if node == nil {
		return nil
	}
	node.Mode = 0o444 // the daemons have uids of their own
	file, err := textfile.Decode(sourceOf(cfg, programs, layout.BoardConfig), node.Data)
	if err != nil {
		return err
	}
	board, err := boardconf.Parse(file)
	if err != nil {
		return err
	}
	if err := sensord.Check(board); err != nil {
		return err
	}
	if len(board.Buses) > 0 && t.keepsSensordFromPins() {
		at := board.Positions.Of("software_bus", "0")
		return at.Errorf("sensord may not open the GPIO chips for this bus; %s", sensord.GrantRemedy)
	}
	for _, doubt := range sensord.Doubts(board) {
		fmt.Fprintln(log, "Warning:", doubt)
	}
	return nil
}

// keepsSensordFromPins comes after init.toml has been checked.
func (t *tree) keepsSensordFromPins() bool {
	file, _ := textfile.Decode(layout.InitConfig, t.Find(layout.InitConfig).Data)
	parsed, err := initconf.Parse(file)
	grants := func(pattern string) bool {
		matches, _ := filepath.Match(pattern, "/dev/gpiochip0") // initconf has checked it
		return matches || strings.HasPrefix(pattern, "/dev/gpiochip")
	}
	return err == nil && slices.ContainsFunc(parsed.Processes, func(p initconf.Process) bool {
		return p.Name == "sensord" && p.UID != 0 && !slices.ContainsFunc(p.Devices, grants)
	})
}

// WithSimulatedSensors has the build add the app that publishes them, if it has a sensord to publish them to.
func WithSimulatedSensors(cfg *config.Config) {
	if slices.Contains(cfg.Packages, "github.com/rubus-os/rubus/cmd/sensord") {
		cfg.Packages = append(cfg.Packages, "github.com/rubus-os/rubus/internal/cmd/simsensors")
	}
}

// HasSimulatedSensors reports whether the system on a card has that app.
func HasSimulatedSensors(image io.ReaderAt, root card.Extent) (bool, error) {
	return reader.Has(root.In(image), layout.SimSensors)
}
