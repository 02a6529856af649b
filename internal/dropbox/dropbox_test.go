package dropbox

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/api/dropboxapi"
)

func list(t *testing.T, b *Box, tag string) []dropboxapi.Report {
	out, err := b.List(t.Context(), dropboxapi.ListIn{Tag: tag})
	require.NoError(t, err)
	return out.Reports
}

// The stored form is a promise: this text must open in every later release.
const formatOne = `{"version":1,"data":{"report":{"id":7,"tag":"reboot","subject":"init","summary":"s","time_us":1,"boot":3,"reporter":"init"},"text":"t"}}`

func TestCrashLoopDoesNotPushOtherReportsOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		require.NoError(t, os.WriteFile(filepath.Join(dir, "0000000007-0000abcd.json"), []byte(formatOne), 0o600))
		b, filed := Open(4, dir), 0
		for range 600 { // five hours
			if _, err := b.Add(t.Context(), dropboxapi.AddIn{Tag: "crash", Subject: "app"}); err == nil {
				filed++
			}
			time.Sleep(30 * time.Second)
		}
		require.InDelta(t, maxAlike+30, filed, 1)

		b = Open(5, dir)
		require.Len(t, list(t, b, "crash"), maxAlike)
		require.EqualValues(t, 7+filed, list(t, b, "")[0].ID)
		old, err := b.Get(t.Context(), dropboxapi.GetIn{ID: 7})
		require.NoError(t, err)
		require.Equal(t, dropboxapi.GetOut{Report: dropboxapi.Report{ID: 7, Tag: "reboot", Subject: "init", Summary: "s", TimeMicros: 1, Boot: 3, Reporter: "init"}, Text: "t"}, old)
	})
}

func TestSizeIsBoundedAndMemoryStandsInForTheCard(t *testing.T) {
	b := Open(1, filepath.Join(t.TempDir(), "no", "perm"), t.TempDir())
	for n := range 40 {
		_, err := b.Add(t.Context(), dropboxapi.AddIn{Tag: "crash", Subject: fmt.Sprint(n), Text: strings.Repeat("x", 2*maxText)})
		require.NoError(t, err)
	}
	require.Len(t, list(t, b, ""), maxTotal/maxText-1)
	_, err := b.Get(t.Context(), dropboxapi.GetIn{ID: 1})
	require.Equal(t, dropboxapi.NoSuchReport{ID: 1}, err)
}
