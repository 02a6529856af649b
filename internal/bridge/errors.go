package bridge

import (
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"
	"unicode"

	"github.com/rubus-os/rubus/api/resolverapi"
	"github.com/rubus-os/rubus/internal/overview"
	"github.com/rubus-os/rubus/pkg/ipc"
)

// describe returns the HTTP status and the body for a failed call.
func describe(err error) (int, overview.CallError) {
	if missing, ok := errors.AsType[resolverapi.InterfaceNotFound](err); ok {
		parameters, _ := json.Marshal(missing) // it is one string
		return http.StatusNotFound, overview.CallError{Name: "org.varlink.service.InterfaceNotFound", Parameters: parameters, Message: missing.Error()}
	}
	body := overview.CallError{Parameters: object(nil), Message: err.Error()}
	typed, ok := errors.AsType[ipc.TypedError](err)
	switch {
	case errors.Is(err, ipc.ErrUnavailable):
		body.Name = overview.ErrUnavailable
		return http.StatusServiceUnavailable, body
	case errors.Is(err, ipc.ErrInterrupted):
		body.Name = overview.ErrInterrupted
		return http.StatusBadGateway, body
	case !ok:
		typed = ipc.Failed{Message: err.Error()}
	}
	body.Name = typed.ErrorName()
	if parameters, err := json.Marshal(typed); err == nil {
		body.Parameters = parameters
	}
	if _, untyped := typed.(*ipc.Error); untyped {
		body.Message = inWords(body) + " [" + body.Name + "]"
	}
	var refusal struct{ Reason string }
	if strings.HasSuffix(body.Name, ".Refused") && json.Unmarshal(body.Parameters, &refusal) == nil && refusal.Reason != "" {
		body.Message = refusal.Reason // it is written for people
	}
	return statusOf(typed), body
}

// inWords says an error of which the bridge knows only the name and the fields, as in: no such process: name "x".
func inWords(failure overview.CallError) string {
	var words strings.Builder
	for _, r := range failure.Name[strings.LastIndexByte(failure.Name, '.')+1:] {
		if unicode.IsUpper(r) && words.Len() > 0 {
			words.WriteByte(' ')
		}
		words.WriteRune(unicode.ToLower(r))
	}
	var fields map[string]json.RawMessage
	if json.Unmarshal(failure.Parameters, &fields) != nil || len(fields) == 0 {
		return words.String()
	}
	var details []string
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		detail := name + " " + string(fields[name])
		if name == "reason" || name == "detail" {
			_ = json.Unmarshal(fields[name], &detail) // these are written for people, if they are text
		}
		details = append(details, detail)
	}
	return words.String() + ": " + strings.Join(details, ", ")
}

func statusOf(err ipc.TypedError) int {
	if limit, ok := errors.AsType[ipc.LimitExceeded](err); ok {
		if strings.HasPrefix(limit.Limit, "bytes") || strings.HasPrefix(limit.Limit, "levels") {
			return http.StatusRequestEntityTooLarge
		}
		return http.StatusTooManyRequests
	}
	name := err.ErrorName()
	switch name = name[strings.LastIndexByte(name, '.')+1:]; {
	case name == "PermissionDenied", name == "NotEntitled":
		return http.StatusForbidden
	case name == "InvalidParameter", name == "ExpectedMore":
		return http.StatusBadRequest
	case strings.HasPrefix(name, "NoSuch"), strings.HasSuffix(name, "NotFound"):
		return http.StatusNotFound
	case strings.HasSuffix(name, "Failed"):
		return http.StatusInternalServerError
	}
	return http.StatusUnprocessableEntity
}
