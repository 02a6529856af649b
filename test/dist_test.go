package test

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/testtool"
)

// TestArchive does what somebody does who has neither Go nor a checkout.
func TestArchive(t *testing.T) {
	needsVM(t)
	name := "rubus-" + runtime.GOOS + "-" + runtime.GOARCH
	var outputs [2]string
	for n := range outputs {
		outputs[n] = t.TempDir()
		testtool.Run(t, "go", "-C", checkout, "run", "./cmd/dist", "-o", outputs[n], "-hosts", runtime.GOOS+"/"+runtime.GOARCH)
	}
	require.Equal(t, read(t, outputs[0], "SHA256SUMS"), read(t, outputs[1], "SHA256SUMS"))

	home := filepath.Join(t.TempDir(), "a home")
	unpacked, bin := filepath.Join(home, name), filepath.Join(home, "bin")
	require.NoError(t, os.MkdirAll(bin, 0o755))
	testtool.Run(t, "tar", "-C", home, "-xzf", filepath.Join(outputs[0], name+".tar.gz"))
	for _, part := range []string{"kernel.rpi", "LICENSE.broadcom", "uPlot", "Go's standard library", "spf13/cobra", "mdlayher/wifi"} {
		require.Contains(t, read(t, unpacked, "NOTICES"), part)
	}
	require.NoError(t, os.Symlink(testtool.Find(t, "qemu-system-aarch64"), filepath.Join(bin, "qemu-system-aarch64")))
	require.NoError(t, os.Symlink(filepath.Join(unpacked, "rubus"), filepath.Join(bin, "rubus")))
	command := func(args ...string) *exec.Cmd {
		cmd := testtool.Command(t, filepath.Join(bin, "rubus"), args...)
		cmd.Dir, cmd.Env = home, []string{"HOME=" + home, "PATH=" + bin, "SOURCE_DATE_EPOCH=1800000000"}
		return cmd
	}
	run := func(args ...string) string {
		out, _ := command(args...).CombinedOutput() // what it prints tells
		return string(out)
	}

	s := startSession(t, command("vm", "--hostname", "greenhouse"))
	defer s.interrupt()
	d := device{s.client, t}
	require.Equal(t, "greenhouse", d.awaitBoot().Hostname)
	require.NotEqual(t, password, d.Password)
	d.awaitLine("thermometer", "°C", 0)
	require.Contains(t, run("status"), "phase 1000")
	require.Contains(t, run("sim"), "takes Go and a checkout")

	// This is the image that "rubus flash" writes. Two of them from the same inputs are the same.
	write(t, filepath.Join(home, "wifi.json"), `{"ssid": "Shed", "psk": "`+labPassphrase+`"}`)
	var roots [2]string
	for n := range roots {
		require.Contains(t, run("image", "--hostname", "shed", "--wifi", "wifi.json", "--wifi-firmware", madeFirmware(t, "no rules", "no signature"), "-o", "shed.img"), "holds build 2027-01-15")
		roots[n] = strings.Fields(testtool.Run(t, "cksum", filepath.Join(home, "shed.img")))[0]
		for _, stale := range []string{"root.squashfs", "boot.fat"} {
			require.NoError(t, os.Remove(filepath.Join(unpacked, "build", stale)))
		}
	}
	require.Equal(t, roots[0], roots[1])
	inImage := func(file string) string {
		return testtool.Run(t, "unsquashfs", "-offset", toJSON(t, card.Root2.Offset), "-cat", filepath.Join(home, "shed.img"), file)
	}
	require.Equal(t, "shed", inImage("etc/hostname"))
	require.Contains(t, inImage(layout.WifiSettings), `"Shed"`)
	require.Equal(t, strings.TrimSpace(read(t, home, ".config/gokrazy/hosts/shed/http-password.txt")), inImage(layout.Password))
	require.NotEqual(t, d.Password, inImage(layout.Password))
}
