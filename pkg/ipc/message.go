package ipc

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
)

type request[T any] struct {
	Method     string `json:"method"`
	Parameters T      `json:"parameters"`
	More       bool   `json:"more,omitempty"`
	Oneway     bool   `json:"oneway,omitempty"`
}

type reply[T any] struct {
	Error      string `json:"error,omitempty"`
	Parameters T      `json:"parameters"`
	Continues  bool   `json:"continues,omitempty"`
}

// Attachment carries descriptors beside a message. Generated stubs embed it in
// the parameters of a method marked @files.
//
// A client keeps the files it sends and owns the ones it receives. A handler
// owns the files it receives, and the server closes the ones it returns.
type Attachment struct {
	Files []*os.File `json:"-"`
}

func (a *Attachment) attachment() *Attachment { return a }

type attacher interface{ attachment() *Attachment }

func attachedFiles[T any](parameters *T) []*os.File {
	if a, ok := any(parameters).(attacher); ok {
		return a.attachment().Files
	}
	return nil
}

// attach hands files to parameters, or closes them if it takes none.
func attach[T any](parameters *T, files []*os.File) {
	if a, ok := any(parameters).(attacher); ok {
		a.attachment().Files = files
		return
	}
	closeFiles(files)
}

// An encoder is used for one message after another.
type encoder struct {
	json *json.Encoder
	buf  bytes.Buffer
}

var encoders = sync.Pool{New: func() any {
	e := new(encoder)
	e.json = json.NewEncoder(&e.buf)
	e.json.SetEscapeHTML(false)
	return e
}}

func takeEncoder() *encoder { return encoders.Get().(*encoder) }

// release ends the use of the encoder, and of the message that it has made.
func (e *encoder) release() {
	if e.buf.Cap() <= smallMessage {
		e.buf.Reset()
		encoders.Put(e)
	}
}

// encode returns a message with its terminator, if it is within the limits.
func encode[T any](e *encoder, message *T, files []*os.File) ([]byte, error) {
	if err := e.json.Encode(message); err != nil {
		return nil, fmt.Errorf("encoding the message: %w", err)
	}
	text := e.buf.Bytes()
	text[len(text)-1] = 0 // in place of the encoder's newline
	switch {
	case len(text)-1 > MaxMessageSize:
		return nil, errTooLarge
	case len(files) > MaxFiles:
		return nil, errTooManyFiles
	case tooDeep(text):
		return nil, errTooDeep
	}
	return text, nil
}

// decodeParameters refuses a parameter that the method does not have, so that
// a misspelt name is an error and not a default.
func decodeParameters[T any](raw json.RawMessage, into *T) error {
	if len(raw) == 0 || string(raw) == "{}" {
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if err == nil {
		return nil
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mismatch.Field != "" {
		return InvalidParameter{mismatch.Field, fmt.Sprintf("a JSON %s does not fit this parameter", mismatch.Value)}
	}
	if quoted, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		if name, err := strconv.Unquote(quoted); err == nil {
			return InvalidParameter{name, "the method has no such parameter"}
		}
	}
	return InvalidParameter{"parameters", "they must be a JSON object"}
}
