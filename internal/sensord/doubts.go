package sensord

import (
	"slices"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/internal/boardconf"
	"github.com/rubus-os/rubus/internal/textfile"
)

// otherSources begin the handles that only a device can know.
var otherSources = []string{"w1", "thermal", "hwmon", "app"}

// Doubts returns the names in board.toml that can match nothing, whatever the board. The rest of the file still works.
func Doubts(board boardconf.Config) []error {
	doubts := board.LineDoubts()
	config, _ := Chips(board) // Check tells of mistakes
	possible := config.Handles()
	for i, s := range board.Sensors {
		source, rest, _ := strings.Cut(s.Handle, "/")
		if slices.Contains(possible, s.Handle) || (slices.Contains(otherSources, source) && rest != "") {
			continue
		}
		likely := slices.Clone(possible)
		if rest == "" && strings.Index(source, "-") == len("28") { // the id of a chip on 1-Wire
			likely = append(likely, "w1/"+source)
		}
		for _, other := range otherSources {
			if rest != "" && textfile.Suggest(source, []string{other}) != "" {
				likely = append(likely, other+"/"+rest)
			}
		}
		advice := textfile.Suggest(s.Handle, likely) + `; "rubus sensors" lists them`
		onBus := strings.HasPrefix(source, "i2c") || strings.HasPrefix(source, "spi")
		if onBus && !slices.ContainsFunc(possible, func(h string) bool { return strings.HasPrefix(h, source+"/") }) {
			advice = textfile.Suggest(s.Handle, possible) + "; no chip is searched for or declared at that place"
		}
		at := board.Positions.Of("sensor", strconv.Itoa(i), "handle")
		doubts = append(doubts, at.Errorf("no sensor can have the handle %.128q%s", s.Handle, advice))
	}
	return doubts
}
