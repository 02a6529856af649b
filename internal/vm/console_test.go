package vm

import (
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestLastWordsAreHeardInsideAnotherLine(t *testing.T) {
	for _, before := range []string{"", "init: rebooting for an upd", strings.Repeat("x", 500)} {
		c := &console{out: io.Discard, stopped: func() {}}
		_, err := io.WriteString(c, "init: asked for a reboot: Power down\r\n"+before+"[    4.512] reboot: Restarting system with command '0 tryboot'\r\n")
		require.NoError(t, err)
		require.Equal(t, ending{tryboot: true}, c.ending)
	}
}
