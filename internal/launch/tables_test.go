package launch

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestATableThatIsChargedToNobodyIsNotWidened(t *testing.T) {
	room := tableRoom(100 << 20)
	require.Contains(t, room, "fs/file-max")
	require.NotContains(t, room, "fs/aio-max-nr")
}
