package boardsim

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/nettest"
	"github.com/rubus-os/rubus/internal/nmea"
)

func TestReceiverPlaysItsFileWhileThatExists(t *testing.T) {
	first := nmea.Sentence("GPGLL,4100.0,N,00200.0,E,235959.5,A") + nmea.Sentence("GPGSV,1,1,00")
	second := nmea.Sentence("GPGLL,4100.0,N,00200.0,E,235959.7,A")
	edited := "\ufeff" + strings.ReplaceAll(strings.TrimSpace(first+second), "\n", "")
	for _, saved := range []string{first + second, edited} {
		synctest.Test(t, func(t *testing.T) {
			dir := t.TempDir()
			wire, err := os.Create(filepath.Join(dir, "wire"))
			require.NoError(t, err)
			defer wire.Close()
			far, err := os.Open(wire.Name())
			require.NoError(t, err)
			defer far.Close()
			heard := func(during time.Duration) string {
				time.Sleep(during)
				synctest.Wait()
				text, err := io.ReadAll(far)
				require.NoError(t, err)
				return string(text)
			}
			file := filepath.Join(dir, "receiver.nmea")
			defer nettest.Run(t, func(ctx context.Context) error {
				(&Board{Serial: wire}).NavigateBy(ctx, file)
				return nil
			})()
			require.Contains(t, heard(time.Second), ",5128.")
			require.NoError(t, os.WriteFile(file, []byte(saved), 0o644))
			for range 2 {
				require.Equal(t, first, heard(time.Second))
				require.Equal(t, second, heard(200*time.Millisecond))
			}
			require.NoError(t, os.Remove(file))
			require.Contains(t, heard(time.Second), ",5128.")
		})
	}
}
