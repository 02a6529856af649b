package ipc

import (
	"encoding/json"
	"errors"
	"fmt"
)

var (
	// ErrUnavailable means that the service could not be reached. The call was
	// not delivered, so it is safe to make it again.
	ErrUnavailable = errors.New("the service is not available")
	// ErrInterrupted means that the service went away while it had the call.
	// The call may have taken effect, so it is never repeated automatically.
	ErrInterrupted = errors.New("the service went away during the call, which may or may not have taken effect")
)

// TypedError is an error that an interface declares. It crosses the socket as
// its name and its JSON fields, and arrives as the same Go type.
type TypedError interface {
	error
	// ErrorName returns the full varlink name, such as io.rubus.Sensor.NoSuchSensor.
	ErrorName() string
}

// PermissionDenied reports that the caller lacks a permission.
type PermissionDenied struct {
	// Permission is the missing permission. It is empty if the method declares
	// none, which denies everyone.
	Permission string `json:"permission"`
}

// ErrorName implements [TypedError].
func (PermissionDenied) ErrorName() string { return "io.rubus.Ipc.PermissionDenied" }

func (e PermissionDenied) Error() string {
	if e.Permission == "" {
		return "permission denied: the method declares no permission"
	}
	return fmt.Sprintf("permission denied: the caller lacks the permission %q", e.Permission)
}

// LimitExceeded reports that a call was refused for passing a stated limit.
type LimitExceeded struct {
	// Limit says what is limited, and in which unit.
	Limit string `json:"limit"`
	// Maximum is the most that is allowed.
	Maximum int64 `json:"maximum"`
}

// ErrorName implements [TypedError].
func (LimitExceeded) ErrorName() string { return "io.rubus.Ipc.LimitExceeded" }

func (e LimitExceeded) Error() string {
	return fmt.Sprintf("limit exceeded: at most %d %s", e.Maximum, e.Limit)
}

// InvalidParameter reports a parameter that the method cannot accept.
type InvalidParameter struct {
	// Parameter is the name of the parameter.
	Parameter string `json:"parameter"`
	// Reason says what is wrong with it.
	Reason string `json:"reason,omitempty"`
}

// ErrorName implements [TypedError].
func (InvalidParameter) ErrorName() string { return "org.varlink.service.InvalidParameter" }

func (e InvalidParameter) Error() string {
	return fmt.Sprintf("invalid parameter %q: %s", e.Parameter, e.Reason)
}

// Failed carries a handler's error that its interface does not declare.
type Failed struct {
	// Message is the text of the error.
	Message string `json:"message"`
}

// ErrorName implements [TypedError].
func (Failed) ErrorName() string { return "io.rubus.Ipc.Failed" }

func (e Failed) Error() string { return e.Message }

// Error is a varlink error for which the client knows no Go type.
type Error struct {
	// Name is the full varlink name of the error.
	Name string
	// Parameters holds the error's fields as a JSON object.
	Parameters json.RawMessage
}

// ErrorName implements [TypedError].
func (e *Error) ErrorName() string { return e.Name }

// MarshalJSON returns the error's fields, as it does for any [TypedError].
func (e *Error) MarshalJSON() ([]byte, error) {
	if len(e.Parameters) == 0 {
		return []byte("{}"), nil
	}
	return e.Parameters, nil
}

func (e *Error) Error() string {
	if len(e.Parameters) <= len("{}") {
		return e.Name
	}
	return fmt.Sprintf("%s %s", e.Name, e.Parameters)
}

const (
	errInterfaceNotFound = "org.varlink.service.InterfaceNotFound"
	errMethodNotFound    = "org.varlink.service.MethodNotFound"
	errExpectedMore      = "org.varlink.service.ExpectedMore"
	// errEnded closes a stream whose handler returned nil. Varlink ends a
	// stream with a last reply, but a live stream has none to give.
	errEnded = "io.rubus.Ipc.Ended"
)

// ErrorType lets a client turn one varlink error back into its Go type.
type ErrorType struct {
	name   string
	decode func(json.RawMessage) (TypedError, error)
}

// ErrorTypeOf returns the ErrorType for E. Generated stubs call it.
func ErrorTypeOf[E TypedError]() ErrorType {
	var zero E
	return ErrorType{zero.ErrorName(), func(raw json.RawMessage) (TypedError, error) {
		var e E
		if len(raw) == 0 {
			return e, nil
		}
		err := json.Unmarshal(raw, &e)
		return e, err
	}}
}

var commonErrors = []ErrorType{
	ErrorTypeOf[PermissionDenied](),
	ErrorTypeOf[LimitExceeded](),
	ErrorTypeOf[InvalidParameter](),
	ErrorTypeOf[Failed](),
}

// errorType finds name among the errors that d declares and the common ones.
func (d *Description) errorType(name string) (ErrorType, bool) {
	for _, types := range [][]ErrorType{d.Errors, commonErrors} {
		for _, t := range types {
			if t.name == name {
				return t, true
			}
		}
	}
	return ErrorType{}, false
}

func (d *Description) decodeError(name string, parameters json.RawMessage) error {
	if t, ok := d.errorType(name); ok {
		if typed, err := t.decode(parameters); err == nil {
			return typed
		}
	}
	return &Error{Name: name, Parameters: parameters}
}

// encodeError picks what a handler's error looks like to the caller. An error
// of another interface, which the handler got from a call of its own, goes as text.
func (d *Description) encodeError(err error) TypedError {
	if typed, ok := errors.AsType[TypedError](err); ok {
		if _, declared := d.errorType(typed.ErrorName()); declared {
			return typed
		}
	}
	return Failed{Message: err.Error()}
}
