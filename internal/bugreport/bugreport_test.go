package bugreport

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRedact(t *testing.T) {
	for text, want := range map[string]string{
		"login with open sesame failed":            "login with [redacted] failed",
		`level=info password="a b" user=x`:         `level=info password="[redacted]" user=x`,
		`{"API_KEY": "abc", "n": 1}`:               `{"API_KEY": "[redacted]", "n": 1}`,
		`"text": "{\"psk\":\"a b\"}"`:              `"text": "{\"psk\":\"[redacted]\"}"`,
		"GET /x?access_token=abc&y=1":              "GET /x?access_token=[redacted]&y=1",
		"Authorization: Bearer abcdefghijklmnop":   "Authorization: Bearer [redacted]",
		"mqtt://user:hunter2@broker/x":             "mqtt://user:[redacted]broker/x",
		"reason=wrong_password detail=none at 1:2": "reason=wrong_password detail=none at 1:2",
	} {
		require.Equal(t, want, Redact(text, "open sesame"))
	}
}
