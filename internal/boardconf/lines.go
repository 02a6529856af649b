package boardconf

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rubus-os/rubus/internal/linename"
	"github.com/rubus-os/rubus/internal/textfile"
)

// LineUse is a place in the file that names a GPIO line.
type LineUse struct {
	At textfile.Position
	// Name is the line's own name or id, never an alias.
	Name string
	// OfBus is set for a line of a bus in software.
	OfBus bool
}

// Resolve returns the line that an alias stands for, and any other name as it is.
func (c Config) Resolve(name string) string { return cmp.Or(c.GPIO[name], name) }

// LineUses returns each place that names a line, but not those that only name an alias.
func (c Config) LineUses() (uses []LineUse) {
	add := func(name string, ofBus bool, path ...string) {
		if name != "" && (path[0] == "gpio" || c.GPIO[name] == "") {
			uses = append(uses, LineUse{c.Positions.Of(path...), name, ofBus})
		}
	}
	for _, alias := range slices.Sorted(maps.Keys(c.GPIO)) {
		add(c.GPIO[alias], false, "gpio", strings.ToLower(alias))
	}
	if c.Vibrator != nil {
		add(c.Vibrator.Line, false, "vibrator", "line")
	}
	for i, b := range c.Buses {
		keys := []string{"sda", "scl", "sclk", "mosi", "miso", "cs"}
		for k, name := range append([]string{b.SDA, b.SCL, b.SCLK, b.MOSI, b.MISO}, b.CS...) {
			add(name, true, "software_bus", strconv.Itoa(i), keys[min(k, len(keys)-1)])
		}
	}
	return uses
}

// LineDoubts returns the names of lines that are wrong on any Pi. Only a device can tell of the others.
func (c Config) LineDoubts() (doubts []error) {
	sound := regexp.MustCompile(`^(GPIO(0|[1-9]\d?)|.+:\d+)$`)
	likely := slices.Sorted(maps.Keys(c.GPIO))
	for number := range 28 {
		likely = append(likely, fmt.Sprint("GPIO", number))
	}
	for _, use := range c.LineUses() {
		switch meant := linename.Meant(use.Name); {
		case !use.OfBus && c.busWithLine(use.Name) != "":
			doubts = append(doubts, use.At.Errorf("%s belongs to the bus %s, so no app can have it", use.Name, c.busWithLine(use.Name)))
		case sound.MatchString(use.Name):
		case c.GPIO[use.Name] != "" && c.GPIO[use.Name] != use.Name:
			doubts = append(doubts, use.At.Errorf("an alias cannot stand for another; write %q", c.GPIO[use.Name]))
		case meant != "":
			doubts = append(doubts, use.At.Errorf("%w", linename.Unknown(use.Name, []string{meant})))
		case c.GPIO[use.Name] == "" && textfile.Suggest(use.Name, likely) != "" && !isChipsOwn(use.Name):
			doubts = append(doubts, use.At.Errorf("%w", linename.Unknown(use.Name, likely)))
		}
	}
	return doubts
}

// busWithLine returns the bus in software that has a line under its own name. An alias that the bus itself uses is no mistake.
func (c Config) busWithLine(name string) string {
	for _, b := range c.Buses {
		if slices.Contains(append([]string{b.SDA, b.SCL, b.SCLK, b.MOSI, b.MISO}, b.CS...), name) {
			return b.Name
		}
	}
	return ""
}

// isChipsOwn reports whether a name is like those of the lines inside a Pi, such as FAN_PWM.
func isChipsOwn(name string) bool {
	return strings.Contains(name, "_") && name == strings.ToUpper(name)
}

// explainBareLine replaces the parser's complaint about a line's name without quotes, as in pump = 17.
func explainBareLine(file textfile.File, complaint error) error {
	setting := regexp.MustCompile(`^\s*([\w.-]+)\s*=\s*([\w\s,\[\]]+?)\s*(#.*)?$`)
	table := ""
	for i, text := range strings.Split(file.Text, "\n") {
		if header, is := strings.CutPrefix(strings.TrimSpace(text), "["); is {
			table, _, _ = strings.Cut(strings.TrimLeft(header, "[ "), "]")
		}
		at := textfile.Position{File: file.Name, Line: i + 1}
		if !strings.HasPrefix(complaint.Error(), at.String()+":") {
			continue
		}
		parts := setting.FindStringSubmatch(text)
		if parts == nil || !namesLine(strings.TrimSpace(table), parts[1]) {
			break
		}
		var names []string
		for name := range strings.SplitSeq(strings.Trim(parts[2], "[] \t,"), ",") {
			name = strings.TrimSpace(name)
			names = append(names, strconv.Quote(cmp.Or(linename.Meant(name), name)))
		}
		value := names[0]
		if table != "gpio" && parts[1] == "cs" {
			value = "[" + strings.Join(names, ", ") + "]"
		}
		return at.Errorf("a line is named in quotes: write %.64s = %.200s", parts[1], value)
	}
	return complaint
}

func namesLine(table, key string) bool {
	switch table {
	case "":
		return strings.HasPrefix(key, "gpio.") || key == "vibrator.line"
	case "vibrator":
		return key == "line"
	case "software_bus":
		return slices.Contains([]string{"sda", "scl", "sclk", "mosi", "miso", "cs"}, key)
	}
	return table == "gpio"
}
