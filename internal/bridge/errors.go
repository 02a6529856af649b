package bridge

import (
	"encoding/json"
	"errors"
	"net/http"
	"strings"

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
	var refusal struct{ Reason string }
	if strings.HasSuffix(body.Name, ".Refused") && json.Unmarshal(body.Parameters, &refusal) == nil && refusal.Reason != "" {
		body.Message = refusal.Reason // it is written for people
	}
	return statusOf(typed), body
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
