// Package manifest describes an image to its init: when it was built, and how
// config.json wants each program to be run.
package manifest

import (
	"time"

	"github.com/rubus-os/rubus/internal/durable"
	"github.com/rubus-os/rubus/internal/layout"
)

const version = 1

// Manifest is the content of [layout.Manifest].
type Manifest struct {
	// BuildTimestamp is in RFC 3339 form, as gokrazy's is.
	BuildTimestamp string    `json:"build_timestamp,omitempty"`
	Programs       []Program `json:"programs"`
}

// Program is one program of the image, with its PackageConfig.
type Program struct {
	Path        string   `json:"path"`
	Flags       []string `json:"flags,omitempty"`
	Environment []string `json:"environment,omitempty"`
	DontStart   bool     `json:"dont_start,omitempty"`
	// Needs holds conditions of init.
	Needs []string `json:"needs,omitempty"`
}

// Encode returns the manifest as a file's content.
func (m Manifest) Encode() ([]byte, error) { return durable.Encode(version, m) }

// Load reads the manifest of a running system.
func Load(root layout.Root) (Manifest, error) {
	return durable.Load[Manifest](root.Path(layout.Manifest), version)
}

// Decode reads what Encode returned.
func Decode(text []byte) (Manifest, error) { return durable.Decode[Manifest](text, version) }

// Built returns the time of the build, or zero if the timestamp is none.
func (m Manifest) Built() time.Time {
	built, _ := time.Parse(time.RFC3339, m.BuildTimestamp) // then it is zero
	return built
}
