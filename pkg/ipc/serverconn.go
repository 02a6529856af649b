package ipc

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime/debug"
	"strings"
)

// A serverConn answers the calls of one connection, one after the other.
type serverConn struct {
	server *Server
	framer framer
	caller Caller
	oneway bool  // the current call wants no reply
	broken error // why the connection cannot go on
}

func (c *serverConn) identify(authority Authority) error {
	raw, err := c.framer.conn.SyscallConn()
	if err != nil {
		return err
	}
	var credentialsErr error
	err = raw.Control(func(fd uintptr) { c.caller.UID, c.caller.PID, credentialsErr = peerCredentials(int(fd)) })
	if err := errors.Join(err, credentialsErr); err != nil {
		return err
	}
	if c.caller.authority = authority; authority != nil {
		c.caller.Name = authority.Name(c.caller.UID, c.caller.PID)
	}
	return nil
}

func (c *serverConn) serve() {
	for c.broken == nil {
		c.oneway = false
		message, files, err := c.framer.read()
		if err != nil {
			c.refuse(err)
			return
		}
		req, err := decodeRequest(message)
		if err != nil {
			closeFiles(files)
			c.refuse(InvalidParameter{"message", "not a varlink call: " + err.Error()})
			return
		}
		c.oneway = req.Oneway
		c.dispatch(&req, message, files)
	}
}

// refuse tells a peer why it is about to be dropped, if there is a name for it.
func (c *serverConn) refuse(err error) {
	if typed, ok := errors.AsType[TypedError](err); ok {
		_ = c.fail(typed)
	}
}

func (c *serverConn) dispatch(req *request[json.RawMessage], message []byte, files []*os.File) {
	dot := strings.LastIndexByte(req.Method, '.')
	bound := c.server.binding(req.Method[:max(dot, 0)])
	if bound == nil {
		closeFiles(files)
		c.introspect(message)
		return
	}
	method, refusal := c.authorize(bound, req.Method[dot+1:], req)
	if refusal != nil {
		closeFiles(files)
		_ = c.fail(refusal)
		return
	}

	c.server.active.Add(1)
	c.server.begun.Add(1)
	defer c.server.active.Add(-1)
	current := &call{conn: c, parent: bound.ctx}
	defer current.finish()
	if method.streams {
		defer c.framer.quota.streams.Add(-1)
		current.watched()
		defer context.AfterFunc(c.server.streams, current.cancel)()
		if revoker, can := c.caller.authority.(Revoker); can && method.permission != Anyone {
			defer revoker.OnRevoke(c.caller, method.permission, current.cancel)()
		}
	}

	switch err := c.invoke(bound, method, current, req.Parameters, files); {
	case err == nil || c.broken != nil:
	case current.Err() != nil && !c.caller.Has(method.permission):
		_ = c.fail(PermissionDenied{method.permission})
	case current.Err() != nil:
		// Hanging up tells a caller who is still there that the service went away.
		c.broken = err
	default:
		_ = c.fail(bound.encodeError(err))
	}
}

// authorize is the one place that decides whether a call may run. It counts an
// admitted stream against the caller's quota.
func (c *serverConn) authorize(bound *binding, name string, req *request[json.RawMessage]) (Method, TypedError) {
	method, ok := bound.Methods[name]
	switch {
	case !ok:
		parameters, _ := json.Marshal(map[string]string{"method": name})
		return method, &Error{errMethodNotFound, parameters}
	case !c.caller.Has(method.permission):
		return method, PermissionDenied{method.permission}
	case method.streams && (!req.More || req.Oneway):
		return method, &Error{Name: errExpectedMore}
	case method.streams && !addUpTo(&c.framer.quota.streams, 1, MaxStreams):
		return method, LimitExceeded{"streams of one caller", MaxStreams}
	}
	return method, nil
}

func (c *serverConn) invoke(bound *binding, method Method, current *call, parameters json.RawMessage, files []*os.File) (err error) {
	defer func() {
		value := recover()
		if value == nil {
			return
		}
		err = fmt.Errorf("%s failed with a panic", bound.Name)
		report := fmt.Errorf("panic: %v\n\n%s", value, debug.Stack())
		if onPanic := c.server.config.OnPanic; onPanic != nil {
			onPanic(bound.Name, report)
		} else {
			slog.Error("a handler panicked", "interface", bound.Name, "err", report)
		}
	}()
	return method.invoke(current, parameters, files)
}

// fail answers the current call with an error.
func (c *serverConn) fail(err TypedError) error {
	if c.oneway {
		return nil
	}
	e := takeEncoder()
	defer e.release()
	message, encodeErr := encode(e, &reply[TypedError]{Error: err.ErrorName(), Parameters: err}, nil)
	if encodeErr == nil {
		encodeErr = c.send(message, nil)
	}
	if encodeErr != nil {
		c.broken = encodeErr
	}
	return encodeErr
}

func (c *serverConn) send(message []byte, files []*os.File) error {
	if c.broken != nil {
		return c.broken
	}
	if len(message) > smallMessage {
		if !c.framer.quota.reserve(len(message)) {
			return errOverBudget
		}
		defer c.framer.quota.release(len(message))
	}
	c.broken = c.framer.write(message, files)
	return c.broken
}
