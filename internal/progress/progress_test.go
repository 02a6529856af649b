package progress

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestMeterNamesWhatFollowsTheLastByte(t *testing.T) {
	var out strings.Builder
	meter := New(&out, "Sending", 4).Then("Unpacking")
	for _, part := range []string{"ab", "cd", ""} {
		fmt.Fprint(meter, part)
	}
	require.Equal(t, "Sending:  50% of 4 B\nSending: 100% of 4 B\nUnpacking\n", out.String())
}

func TestStagesShowEachChangeAndALongOneAgain(t *testing.T) {
	for terminal, want := range map[bool]string{
		false: "Unpacking: 0\nUnpacking: 2\nWriting\n",
		true:  "\rUnpacking: 0\x1b[K\rUnpacking: 1\x1b[K\rUnpacking: 2\x1b[K\n\rWriting\x1b[K\n",
	} {
		synctest.Test(t, func(t *testing.T) {
			var out strings.Builder
			stages := &Stages{out: &out, terminal: terminal}
			for n := range 3 {
				time.Sleep(logEvery / 2)
				stages.Show("Unpacking", fmt.Sprint(n))
			}
			stages.Show("Writing", "")
			stages.Close()
			require.Equal(t, want, out.String())
		})
	}
}
