package ipc

import (
	"context"
	"encoding/json"
	"os"
)

// Description is what both ends know about an interface. Stubs hold one each.
type Description struct {
	// Name is the interface's name, such as io.rubus.Sensor.
	Name string
	// IDL is the text of its .varlink file, which servers give to anyone who asks.
	IDL string
	// Errors are the errors it declares.
	Errors []ErrorType
}

// Interface is an implementation of an interface, ready to be published.
type Interface struct {
	*Description
	// Methods holds the handlers by their short names.
	Methods map[string]Method
}

// Method is a handler with the permission that guards it.
type Method struct {
	permission string
	streams    bool
	invoke     func(*call, json.RawMessage, []*os.File) error
}

// Unary returns a method that answers once. With the empty permission, every
// call is denied.
func Unary[In, Out any](permission string, handler func(context.Context, In) (Out, error)) Method {
	return Method{permission: permission, invoke: func(c *call, raw json.RawMessage, files []*os.File) error {
		in, err := receive[In](raw, files)
		if err != nil {
			return err
		}
		out, err := handler(c, in)
		if err != nil {
			return err
		}
		return respond(c, out, false)
	}}
}

// Streaming returns a method that answers until its context ends, which it does
// when the caller hangs up. The handler may call send from one goroutine at a
// time, and not after it returns.
func Streaming[In, Out any](permission string, handler func(ctx context.Context, in In, send func(Out) error) error) Method {
	return Method{permission: permission, streams: true, invoke: func(c *call, raw json.RawMessage, files []*os.File) error {
		in, err := receive[In](raw, files)
		if err != nil {
			return err
		}
		if err := handler(c, in, func(out Out) error { return respond(c, out, true) }); err != nil {
			return err
		}
		if err := c.Err(); err != nil {
			return err
		}
		return c.conn.fail(&Error{Name: errEnded})
	}}
}

func receive[In any](raw json.RawMessage, files []*os.File) (In, error) {
	var in In
	if err := decodeParameters(raw, &in); err != nil {
		closeFiles(files)
		return in, err
	}
	attach(&in, files)
	return in, nil
}

func respond[Out any](c *call, out Out, continues bool) error {
	r := &reply[Out]{Parameters: out, Continues: continues}
	files := attachedFiles(&r.Parameters)
	defer closeFiles(files)
	if c.conn.oneway {
		return nil
	}
	e := takeEncoder()
	defer e.release()
	message, err := encode(e, r, files)
	if err != nil {
		return err
	}
	return c.conn.send(message, files)
}
