package test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/testtool"
)

// madeFirmware returns a tar in the shape of the Pi's Wi-Fi firmware, with no real blob in it.
func madeFirmware(t testing.TB, database, signature string) string {
	dir := t.TempDir()
	for name, content := range map[string]string{
		"cypress/cyfmac43455-sdio.bin": "not a blob", "brcm/brcmfmac43455-sdio.txt": "boardrev=0", "brcm/brcmfmac43430-sdio.bin": "not a blob",
		"brcm/brcmfmac43430-sdio.txt": "boardrev=0", "regulatory.db": database, "regulatory.db.p7s": signature,
	} {
		write(t, filepath.Join(dir, "lib/firmware", name), content)
	}
	require.NoError(t, os.Symlink("../cypress/cyfmac43455-sdio.bin", filepath.Join(dir, "lib/firmware/brcm/brcmfmac43455-sdio.raspberrypi,4-model-b.bin")))
	archive := filepath.Join(t.TempDir(), "extrafiles.tar")
	testtool.Run(t, "tar", "-C", dir, "-cf", archive, ".")
	return archive
}
