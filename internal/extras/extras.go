// Package extras handles the JSON objects that programs attach to broadcasts, intents, alarms and jobs.
package extras

import (
	"encoding/json"
	"fmt"

	"github.com/rubus-os/rubus/internal/jsondepth"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// maxDepth leaves room for the message in which a receiver gets the object. Without that, one sender could end its stream.
const maxDepth = ipc.MaxNesting / 2

// Check reports what is not an object within the limits. Whose is such as "an alarm's".
func Check(whose, parameter string, object json.RawMessage, maxSize int64) error {
	switch {
	case int64(len(object)) > maxSize:
		return ipc.LimitExceeded{Limit: "bytes in " + whose + " " + parameter, Maximum: maxSize}
	case len(object) > 0 && object[0] != '{' && string(object) != "null":
		return ipc.InvalidParameter{Parameter: parameter, Reason: "it must be a JSON object"}
	case jsondepth.Exceeds(object, maxDepth):
		return ipc.LimitExceeded{Limit: "levels of nesting in " + whose + " " + parameter, Maximum: maxDepth}
	}
	return nil
}

// Encode makes nothing of nil.
func Encode(v any) (json.RawMessage, error) {
	if v == nil {
		return nil, nil
	}
	text, err := json.Marshal(v)
	if err != nil {
		return nil, fmt.Errorf("encoding extras: %w", err)
	}
	return text, nil
}

// Decode leaves v as it is if there is nothing.
func Decode(text json.RawMessage, v any) error {
	if len(text) == 0 {
		return nil
	}
	return json.Unmarshal(text, v)
}
