package ipc

import (
	"bytes"
	"encoding/json"

	"github.com/rubus-os/rubus/internal/jsondepth"
)

// Reading a message with encoding/json, and then its parameters, goes over those twice. So a message in
// just the form that [encode] writes is taken apart here, and its parameters are checked when they are decoded.
// They are part of the message, and valid for as long.

func decodeRequest(message []byte) (request[json.RawMessage], error) {
	if rest, found := bytes.CutPrefix(message, []byte(`{"method":"`)); found {
		end := max(bytes.IndexFunc(rest, func(c rune) bool { return c <= ' ' || c > '~' || c == '"' || c == '\\' }), 0)
		switch parameters, tail := cutObject(rest[end:], `","parameters":`); string(tail) {
		case `}`:
			return request[json.RawMessage]{Method: string(rest[:end]), Parameters: parameters}, nil
		case `,"more":true}`:
			return request[json.RawMessage]{Method: string(rest[:end]), Parameters: parameters, More: true}, nil
		}
	}
	var req request[json.RawMessage]
	err := json.Unmarshal(message, &req)
	return req, err
}

func decodeReply(message []byte) (reply[json.RawMessage], error) {
	switch parameters, tail := cutObject(message, `{"parameters":`); string(tail) {
	case `}`:
		return reply[json.RawMessage]{Parameters: parameters}, nil
	case `,"continues":true}`:
		return reply[json.RawMessage]{Parameters: parameters, Continues: true}, nil
	}
	var r reply[json.RawMessage]
	err := json.Unmarshal(message, &r)
	return r, err
}

// cutObject returns the object that follows a prefix, and what follows that; or nothing.
func cutObject(text []byte, prefix string) (object, tail []byte) {
	text, found := bytes.CutPrefix(text, []byte(prefix))
	if !found || !bytes.HasPrefix(text, []byte("{")) {
		return nil, nil
	}
	if end := jsondepth.End(text); end > 0 {
		return text[:end], text[end:]
	}
	return nil, nil
}
