package image

import (
	"io"

	"slices"

	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/sensord"
	"github.com/rubus-os/rubus/internal/squashfs/reader"
	"github.com/rubus-os/rubus/internal/textfile"
)

func (t *tree) checkBoard(cfg *config.Config, programs []*program) error {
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
	if err == nil {
		_, err = sensord.Chips(board)
	}
	return err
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
