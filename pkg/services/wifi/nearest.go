package wifi

import (
	"fmt"
	"strings"

	"github.com/rubus-os/rubus/api/wifidapi"
	"github.com/rubus-os/rubus/internal/textfile"
	"github.com/rubus-os/rubus/internal/wificonf"
)

// asTyped turns what phones put into their names into what a keyboard gives.
var asTyped = strings.NewReplacer(
	"’", "'", "‘", "'", "´", "'", "`", "'",
	"“", `"`, "”", `"`, "–", "-", "—", "-", "\u00a0", " ",
)

// nearest returns a hint at the name in reach that was most likely meant, or nothing.
func nearest(ssidHex string, heard []wifidapi.AccessPoint) string {
	name := wificonf.SSID(ssidHex)
	var others []string
	for _, ap := range heard {
		other := wificonf.SSID(ap.SSIDHex)
		if other == "" || other == name {
			continue
		}
		if asTyped.Replace(other) == asTyped.Replace(name) { // the eye needs help here
			theirs, ours := []rune(other), []rune(name)
			for i := range min(len(theirs), len(ours)) {
				if theirs[i] != ours[i] {
					return fmt.Sprintf(" (did you mean %q? It has %#U in place of %#U)", other, theirs[i], ours[i])
				}
			}
		}
		others = append(others, other)
	}
	return textfile.Suggest(name, others)
}
