package plaintext

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEscapes(t *testing.T) {
	const hostile = "é\t\x1b[2J\r\n\xff\u009b\u202e\ufffd"
	require.Equal(t, "é\t"+`\x1b[2J\x0d\x0a\xff\u009b\u202e`+"\ufffd", Line(hostile))
	require.Equal(t, "é\t"+`\x1b[2J\x0d`+"\n"+`\xff\u009b\u202e`+"\ufffd", Block(hostile))
	require.Equal(t, "a\x1b"+`\xff`, UTF8("a\x1b\xff"))
	require.Equal(t, "a", Cut("aé", 2))

	safe := JSON("\"\u009b\x7f\"")
	require.Equal(t, `"\u009b\u007f"`, safe)
	require.True(t, json.Valid([]byte(safe)))
}
