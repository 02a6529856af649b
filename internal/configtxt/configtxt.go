// Package configtxt reads the settings of a Pi's config.txt or tryboot.txt.
package configtxt

import (
	"slices"
	"strings"
)

// maxLine is the length after which the firmware ignores the rest of a line.
const maxLine = 98

// Boards lists the section names of one board of each kind that loads its firmware from the card.
var Boards = []string{"pi3", "pi02", "pi4"}

// A Setting is one line.
type Setting struct {
	Key, Value string
	// Section is the latest filter before it, without its brackets; "all" if there is none.
	Section string
}

// Parse returns the settings in their order.
func Parse(text string) (settings []Setting) {
	section := "all"
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line[:min(len(line), maxLine)])
		if name, isFilter := strings.CutPrefix(line, "["); isFilter {
			section, _, _ = strings.Cut(strings.ToLower(name), "]")
		} else if key, value, ok := strings.Cut(line, "="); ok && !strings.HasPrefix(line, "#") {
			settings = append(settings, Setting{strings.TrimSpace(key), strings.TrimSpace(value), section})
		}
	}
	return settings
}

// For returns the values that hold on a board. The last of each key counts.
// A filter on anything but the model, such as a pin's level, is taken not to match.
func For(text, board string) map[string]string {
	values := map[string]string{}
	for _, s := range Parse(text) {
		if s.Section == "all" || s.Section == board {
			values[s.Key] = s.Value
		}
	}
	return values
}

// Has reports whether any section sets a key.
func Has(text, key string) bool {
	return slices.ContainsFunc(Parse(text), func(s Setting) bool { return s.Key == key })
}
