package ipc

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"
)

// The short way gives what encoding/json does, or else parameters that will not decode.
func FuzzEnvelope(f *testing.F) {
	for _, seed := range []string{
		`{"method":"a.B","parameters":{}}`, `{"method":"a.B","parameters":{"a":"}\"","b":[{}]},"more":true}`, `{"method":"a\u002eB","parameters":{}}`,
		`{"method":"a.B","parameters":{},"oneway":true}`, `{"method":"a.B","parameters":{]}`, `{"method":"","parameters":{}`,
		`{"parameters":{"a":1}}`, `{"parameters":{"a":"\\"},"continues":true}`, `{"parameters":{},"error":"a.B"}`, `{"parameters":null}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		var wantRequest request[json.RawMessage]
		if got, err := decodeRequest(message); json.Unmarshal(message, &wantRequest) == nil {
			require.NoError(t, err)
			require.Equal(t, wantRequest, got)
		} else if err == nil {
			require.Error(t, decodeParameters(got.Parameters, new(json.RawMessage)))
		}
		var wantReply reply[json.RawMessage]
		if got, err := decodeReply(message); json.Unmarshal(message, &wantReply) == nil {
			require.NoError(t, err)
			require.Equal(t, wantReply, got)
		} else if err == nil {
			require.False(t, json.Valid(got.Parameters))
		}
	})
}
