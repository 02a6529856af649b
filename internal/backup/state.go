package backup

import (
	"fmt"

	"github.com/rubus-os/rubus/internal/rescue"
)

// Step is a part of a restore that comes before the reboot.
type Step string

// The steps.
const (
	Unpacking Step = "unpacking"
	Syncing   Step = "syncing"
	// Undoing follows a failure.
	Undoing Step = "undoing"
)

// Restoring says how far a restore is.
type Restoring struct {
	Step Step `json:"step"`
	// Files is how many have been unpacked.
	Files int64 `json:"files"`
}

// Describe says it for people. total is the number of the archive's files.
func (r Restoring) Describe(total int64) (stage, detail string) {
	switch r.Step {
	case Syncing:
		return "The device is writing it to the card", ""
	case Undoing:
		return "The device is removing what it has unpacked", ""
	}
	return "The device is unpacking it", fmt.Sprintf("%d of %d files", r.Files, total)
}

// State is the answer to "GET /backup/state".
type State struct {
	// Restoring is set while a restore is under way.
	Restoring *Restoring `json:"restoring,omitempty"`
	// Missing is what the latest backup of this boot lacks.
	Missing rescue.Gaps `json:"missing"`
}
