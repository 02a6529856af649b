package mountwatch

import (
	"log"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestAbsentDiskIsOneWarning(t *testing.T) {
	file := filepath.Join(t.TempDir(), "mountdevices.json")
	const devices = `[{"Source": "UUID=1", "Target": "/mnt/absent"}, {"Source": "proc", "Target": "/proc"}]`
	require.NoError(t, os.WriteFile(file, []byte(devices), 0o600))
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		watch := New(file, &out)
		logger := log.New(watch, "", 0)
		logger.Print("INFO mounting something else")
		for try := range 100 {
			logger.Print("  not matching: sda with UUID=2")
			logger.Print("probeExt4(sdb): no ext4 superblock")
			logger.Print("mounting UUID=1: UUID=1 not found")
			require.Len(t, watch.Warnings(), min(try/3, 1), "a disk has 15 s to show up")
			time.Sleep(5 * time.Second)
		}
		const summary = "UUID=1 of MountDevices is not mounted at /mnt/absent: UUID=1 not found."
		require.Equal(t, "INFO mounting something else\nWARN "+summary+"\n", out.String())
		require.Equal(t, summary, watch.Warnings()[0].Summary)

		logger.Print("mounting /dev/sda on /mnt/absent with options: ro")
		require.Contains(t, watch.Warnings()[0].Summary, "ejected")
	})
}
