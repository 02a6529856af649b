package vm

import (
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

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

func TestOnlyASilentMachineIsReset(t *testing.T) {
	for text, want := range map[string]bool{"": true, "Booting Linux": false} {
		synctest.Test(t, func(t *testing.T) {
			var reset atomic.Bool
			c := &console{out: io.Discard, stopped: func() { reset.Store(true) }}
			c.resetIfSilent(longestSilence)
			if text != "" {
				fmt.Fprint(c, text)
			}
			time.Sleep(2 * longestSilence)
			require.Equal(t, want, reset.Load())
		})
	}
}

func TestTheFirmwaresWatchdogResetsAKernelThatStartsNoInit(t *testing.T) {
	for text, want := range map[string]bool{
		"": true, "[    0.1] Booting Linux\r\n\r\n[    2.0] Waiting for root device\r\n": true,
		"[    0.1] Booting Linux\r\ninit: handing over\r\n": false,
	} {
		synctest.Test(t, func(t *testing.T) {
			var reset atomic.Bool
			c := &console{out: io.Discard, stopped: func() { reset.Store(true) }}
			c.resetWithoutInit(time.Minute)
			fmt.Fprint(c, text)
			time.Sleep(2 * time.Minute)
			require.Equal(t, want, reset.Load(), text)
		})
	}
}
