package test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/testtool"
	"github.com/rubus-os/rubus/internal/wififw"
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

// The go command is given a folder as its only source of modules, with one that is made here under the pinned name.
func TestPinnedFirmware(t *testing.T) {
	t.Parallel()
	i, proxy := newInstance(t), t.TempDir()
	get := func(args ...string) (string, error) {
		cmd := testtool.Command(t, tool, append([]string{"wifi", "firmware", "-c", i.save(t)}, args...)...)
		cmd.Env = append(cmd.Env, "GOPROXY=file://"+proxy, "GOSUMDB=off", "GOPRIVATE=", "GONOPROXY=none", "GOFLAGS=-modcacherw", "GOMODCACHE="+t.TempDir())
		out, err := cmd.CombinedOutput()
		return string(out), err
	}
	out, err := get()
	require.Error(t, err)
	require.Regexp(t, `(?s)cannot get the Wi-Fi firmware.*--wifi-firmware.*--no-wifi-firmware`, out)

	// gok needs the tar that config.json names, even with nothing in it.
	kept := filepath.Join(i.dir, "build/wifi-firmware.tar")
	out, err = get("--no-wifi-firmware")
	require.NoError(t, err, out)
	require.Empty(t, testtool.Run(t, "tar", "-tf", kept))

	name, version, _ := strings.Cut(wififw.Pinned, "@")
	var zipped bytes.Buffer
	archive := zip.NewWriter(&zipped)
	file, err := archive.Create(wififw.Pinned + "/_gokrazy/extrafiles.tar")
	require.NoError(t, err)
	fmt.Fprint(file, read(t, madeFirmware(t, "no rules", "no signature")))
	require.NoError(t, archive.Close())
	for suffix, content := range map[string]string{".info": fmt.Sprintf(`{"Version": %q}`, version), ".mod": "module " + name + "\n", ".zip": zipped.String()} {
		write(t, filepath.Join(proxy, name, "@v", version+suffix), content)
	}
	out, err = get()
	require.Error(t, err)
	require.Regexp(t, `(?s)extrafiles.tar is not the pinned Wi-Fi firmware: its SHA-256 is.*--wifi-firmware`, out)
	require.Empty(t, testtool.Run(t, "tar", "-tf", kept))

	out, err = get("--wifi-firmware", madeFirmware(t, "no rules", "no signature"))
	require.NoError(t, err, out)
	require.Contains(t, testtool.Run(t, "tar", "-tvf", kept), " brcm/brcmfmac43455-sdio.raspberrypi,4-model-b.bin -> ../cypress/cyfmac43455-sdio.bin")

	// From then on it is not asked for again.
	require.NoError(t, os.RemoveAll(filepath.Join(proxy, name)))
	out, err = get()
	require.NoError(t, err, out)
	require.Contains(t, out, "Warning: the Pi 400 and CM4 with the 43456 chip will have no Wi-Fi")
}
