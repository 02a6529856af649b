package wificonf

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/rubus-os/rubus/api/wifiapi"
	"github.com/rubus-os/rubus/internal/textfile"
)

// MaxFileSize is far above what the largest number of networks takes.
const MaxFileSize = 64 << 10

// Why a network is skipped.
const (
	noEnterprise    = "Rubus does not do WPA-Enterprise"
	noWEP           = "Rubus does not do WEP"
	noAdhocSecurity = "an ad-hoc network is open in Rubus, and has no password"
)

// maxShown is how many notes of each kind [Settings.Notes] spells out.
const maxShown = 16

// Settings is what a file says.
type Settings struct {
	Region   string
	Networks []wifiapi.Network
	// Skipped has the networks that are sound, and that Rubus cannot join.
	Skipped []Note
	// Warnings has the settings that are not honoured, and the values that can hardly be right.
	Warnings []Note
}

// A Note is about a line of a file.
type Note struct {
	Line   int    `json:"line"`
	Reason string `json:"reason"`
}

func (s *Settings) skip(line int, name, why string) {
	what := "this block"
	if name != "" {
		what = fmt.Sprintf("the network %.64q", name)
	}
	s.Skipped = append(s.Skipped, Note{line, what + " is skipped: " + why})
}

// warn notes a reason, if there is one.
func (s *Settings) warn(line int, reason string) {
	if note := (Note{line, reason}); reason != "" && !slices.Contains(s.Warnings, note) {
		s.Warnings = append(s.Warnings, note)
	}
}

// Notes returns what is skipped and then the warnings, each behind the file's name and its line.
func (s Settings) Notes(file string) (texts []string) {
	for _, notes := range [][]Note{s.Skipped, s.Warnings} {
		for _, note := range notes[:min(len(notes), maxShown)] {
			texts = append(texts, fmt.Sprintf("%s:%d: %s", file, note.Line, note.Reason))
		}
		if more := len(notes) - maxShown; more > 0 {
			texts = append(texts, fmt.Sprintf(`%s: "rubus wifi check" lists %d more`, file, more))
		}
	}
	return texts
}

// Parse reads either format, which it tells by the content. An error names the line and the cause.
func Parse(file textfile.File) (s Settings, err error) {
	whole, text := textfile.Position{File: file.Name}, strings.TrimSpace(file.Text)
	switch {
	case len(file.Text) > MaxFileSize:
		return s, whole.Errorf("the file is larger than the limit of 64 KiB")
	case text == "":
		return s, whole.Errorf("the file is empty")
	case foreignFormat(text) != "":
		return s, whole.Errorf("this is %s; Rubus takes a wifi.json or a wpa_supplicant.conf, such as %s",
			foreignFormat(text), `{"ssid": "NAME", "psk": "PASSWORD", "region": "DE"}`)
	case text[0] == '{' || text[0] == '[' || (path.Ext(file.Name) == ".json" && !strings.Contains(text, "network=")):
		s, err = parseJSON(file, text[0] == '[')
	default:
		s, err = parseSupplicant(file)
	}
	for _, notes := range [][]Note{s.Skipped, s.Warnings} {
		slices.SortStableFunc(notes, func(a, b Note) int { return a.Line - b.Line })
	}
	switch {
	case err != nil:
		return Settings{}, err
	case len(s.Networks) == 0 && len(s.Skipped) > 0:
		skipped := Settings{Skipped: s.Skipped}.Notes(file.Name)
		return Settings{}, fmt.Errorf("%s; no network is left", strings.Join(skipped, "; "))
	case len(s.Networks) > MaxNetworks:
		return Settings{}, whole.Errorf("the file has %d networks, and the limit is %d", len(s.Networks), MaxNetworks)
	case len(s.Networks) == 0 && s.Region == "":
		return Settings{}, whole.Errorf("the file has neither a network nor a region")
	}
	return s, nil
}

// foreignFormat names another system's file of network settings, by a line that neither of ours can have.
func foreignFormat(text string) string {
	for line := range strings.Lines(text) {
		switch line, _, _ = strings.Cut(line, "#"); strings.TrimSpace(line) {
		case "[connection]", "[wifi]", "[wifi-security]", "[802-11-wireless]":
			return "a connection of NetworkManager"
		case "[wlan]", "[system]", "[user]":
			return "the custom.toml of Raspberry Pi OS"
		case "network:", "wifis:", "access-points:":
			return "a network-config of cloud-init or Netplan"
		}
	}
	return ""
}
