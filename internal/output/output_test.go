package output

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/initapi"
)

func all(r *Ring) (lines []initapi.Line) {
	for after := int64(0); after < r.Last(); after = lines[len(lines)-1].Sequence {
		batch, _ := r.Since(after)
		lines = append(lines, batch...)
	}
	return lines
}

func TestLinesAreSplitAndKeptAsText(t *testing.T) {
	var ring Ring
	ring.Capture("p", 3).Drain(strings.NewReader("dos\r\n\ncaf\xe9\n"+strings.Repeat("x", maxLine+1)+"\nno newline"), false)
	var texts []string
	for _, line := range all(&ring) {
		require.Equal(t, "p", line.Process)
		require.EqualValues(t, 3, line.Run)
		texts = append(texts, line.Text)
	}
	require.Equal(t, []string{"dos", "", `caf\xe9`, strings.Repeat("x", maxLine), "x", "no newline"}, texts)
}

func TestFloodIsDroppedAndCountedButItsPanicIsKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var ring Ring
		ring.Capture("quiet", 1).Drain(strings.NewReader("hello\n"), false)
		capture := ring.Capture("loud", 1)
		capture.Drain(strings.NewReader(strings.Repeat("spam\n", 100_000)), false)
		time.Sleep(2 * time.Second)
		capture.Drain(strings.NewReader("calm again\n"+strings.Repeat("spam\n", 100_000)), false)
		capture.Drain(strings.NewReader("panic: first line\n"+strings.Repeat("\tframe\n", 499)), true)

		lines := all(&ring)
		require.Equal(t, "hello", lines[0].Text)
		kept := burst / cost("spam")
		require.Contains(t, lines[1+kept].Text, fmt.Sprintf("dropped %d lines", 100_000-kept))
		require.Equal(t, "calm again", lines[2+kept].Text)
		require.Equal(t, "panic: first line", lines[len(lines)-500].Text)
		require.True(t, lines[len(lines)-1].Crash)

		last, crash := capture.Finish()
		require.Len(t, last, lastLines)
		require.True(t, strings.HasPrefix(crash, "panic: first line\n"))
	})
}

func TestEndlessCrashReportIsBounded(t *testing.T) {
	var ring Ring
	capture := ring.Capture("p", 1)
	capture.Drain(strings.NewReader("panic: x\n"+strings.Repeat("\n", 1<<20)), true)
	_, crash := capture.Finish()
	require.LessOrEqual(t, len(crash), maxCrash+maxLine)
	require.LessOrEqual(t, ring.size, ringSize)
}

func TestReaderLearnsWhatTheRingDropped(t *testing.T) {
	var ring Ring
	for range 1000 {
		ring.add(initapi.Line{Text: strings.Repeat("x", 2048-lineOverhead)})
	}
	lines, missed := ring.Since(10)
	require.EqualValues(t, 1000-512-10, missed)
	require.EqualValues(t, 1000-512+1, lines[0].Sequence)
	lines, missed = ring.Since(5000)
	require.Empty(t, lines)
	require.Zero(t, missed)
}
