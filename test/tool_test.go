package test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/testtool"
)

// extract returns a file with a partition of a card.
func extract(t *testing.T, image string, partition card.Extent) string {
	source, err := os.Open(image)
	require.NoError(t, err)
	defer source.Close()
	out := testtool.Sparse(t, partition.Size)
	block, zeros := make([]byte, 1<<20), string(make([]byte, 1<<20))
	for at := int64(0); at < partition.Size; at += int64(len(block)) {
		data, err := source.Seek(partition.Offset+at, unix.SEEK_DATA)
		if at = data - partition.Offset; err != nil || at >= partition.Size {
			break // the rest is a hole
		}
		n, err := partition.In(source).ReadAt(block, at)
		require.True(t, err == nil || errors.Is(err, io.EOF), err)
		if string(block[:n]) != zeros[:n] {
			_, err := out.WriteAt(block[:n], at)
			require.NoError(t, err)
		}
	}
	return out.Name()
}

func requireSoundTable(t *testing.T, image string) {
	require.Contains(t, testtool.Run(t, "sfdisk", "--verify", image), "No errors detected")
	require.Contains(t, testtool.Run(t, "sgdisk", "--verify", image), "No problems found")
}

func TestOtherToolsAcceptTheCard(t *testing.T) {
	t.Parallel()
	image := shippedImage(t)
	info, err := os.Stat(image)
	require.NoError(t, err)
	require.Less(t, info.Sys().(*syscall.Stat_t).Blocks*512, info.Size()/10, "the image is sparse")
	require.EqualValues(t, 0o600, info.Mode(), "it holds the password")
	requireSoundTable(t, image)
	// This is what gok's packer gives the hostname "rubus".
	require.Contains(t, testtool.Run(t, "sfdisk", "--dump", image), "uuid=60C24CC1-F3F9-427A-8199-6AB700EE0001")

	boot := extract(t, image, card.Boot)
	testtool.Run(t, "fsck.vfat", "-n", boot)
	require.Subset(t, strings.Fields(strings.ReplaceAll(testtool.Run(t, "mdir", "-/", "-b", "-i", boot, "::"), "::/", "")), []string{
		"vmlinuz", "bootcode.bin", "start.elf", "fixup.dat", "start4.elf", "fixup4.dat",
		"bcm2710-rpi-3-b.dtb", "bcm2710-rpi-3-b-plus.dtb", "bcm2710-rpi-zero-2-w.dtb", "bcm2711-rpi-4-b.dtb", "bcm2712-rpi-5-b.dtb",
		"overlays/overlay_map.dtb", "overlays/w1-gpio.dtbo",
	})
	require.Subset(t, strings.Fields(testtool.Run(t, "mtype", "-i", boot, "::config.txt")), []string{"kernel=vmlinuz", "dtparam=i2c_arm=on", "dtparam=spi=on"})
	require.Contains(t, testtool.Run(t, "mtype", "-i", boot, "::cmdline.txt"), " root=PARTUUID=60c24cc1-f3f9-427a-8199-6ab700ee0001/PARTNROFF=1 ")

	out := filepath.Join(t.TempDir(), "root")
	testtool.Run(t, "unsquashfs", "-d", out, extract(t, image, card.Root2))
	require.Equal(t, password, read(t, out, "etc/gokr-pw.txt"))
	require.Greater(t, strings.Count(read(t, out, "etc/ssl/ca-bundle.pem"), "BEGIN CERTIFICATE"), 100)
	modules, _ := filepath.Glob(out + "/lib/modules/*/kernel/drivers/net/wireless/broadcom/brcm80211/brcmfmac/brcmfmac.ko")
	require.Len(t, modules, 1)
}

func TestOnlyWhatChangedIsRebuilt(t *testing.T) {
	t.Parallel()
	i := newInstance(t)
	steps := func() (done []string) {
		for line := range strings.Lines(testtool.Run(t, tool, "image", "-c", i.save(t))) {
			if strings.HasPrefix(line, "Packing") || strings.HasPrefix(line, "Writing") {
				done = append(done, strings.Fields(strings.ReplaceAll(line, "Writing", "Writing the card"))[2])
			}
		}
		return done
	}
	require.Equal(t, []string{"boot", "root", "card"}, steps())
	require.Empty(t, steps())
	i.initTOML += "# a comment\n"
	require.Equal(t, []string{"root", "card"}, steps())
	require.NoError(t, os.Truncate(filepath.Join(i.dir, "build/rubus.img"), 1))
	require.Equal(t, []string{"card"}, steps())
}

func TestBrokenFilesFailTheBuild(t *testing.T) {
	t.Parallel()
	for want, edit := range map[string]func(*instance){
		`boot/init.toml:\d+: unknown key "nedds"`:     func(i *instance) { i.initTOML += "nedds = []\n" },
		`boot/init.toml: the file has no \[\[process`: func(i *instance) { i.initTOML = "" },
		`boot/init.toml:\d+: circular need: logd -> systemserver -> servicemanager -> logd`: func(i *instance) {
			i.initTOML = strings.Replace(i.initTOML, "uid = 100\n", "uid = 100\nneeds = [\"systemserver\"]\n", 1)
		},
		`boot/init.toml:\d+: unknown permission "sensor"`: func(i *instance) {
			i.initTOML = strings.Replace(i.initTOML, `"sensors"`, `"sensor"`, 1)
		},
		`boot/init.toml:\d+: /user/statusd is not in the image`: func(i *instance) {
			i.config.Packages = slices.DeleteFunc(i.config.Packages, func(name string) bool { return strings.HasSuffix(name, "/statusd") })
		},
		`config.json:\d+: \S+/pkg/hsm is not a program`: func(i *instance) { i.config.Packages = append(i.config.Packages, module+"/pkg/hsm") },
		`config.json:\d+: .*example.com/instance/gone`:  func(i *instance) { i.config.Packages = append(i.config.Packages, "example.com/instance/gone") },
		`config.json:\d+: the programs are built for amd64, but \S+ holds arm64`: func(i *instance) {
			i.config.Environment = []string{"GOARCH=amd64"}
		},
		`config.json:\d+: /etc/hosts is already in the image`: func(i *instance) {
			i.config.PackageConfig[module+"/cmd/logd"] = config.PackageConfig{ExtraFileContents: map[string]string{"/etc/hosts": ""}}
		},
		`/etc/wifi.json:1: a passphrase has 8 to 63`: func(i *instance) {
			i.config.PackageConfig[module+"/cmd/logd"] = config.PackageConfig{ExtraFileContents: map[string]string{"/etc/wifi.json": `{"ssid": "a", "psk": "b"}`}}
		},
		`/etc/rubus/network.json:1: "10.0.0.5" is not an address with`: func(i *instance) {
			i.config.PackageConfig[module+"/cmd/logd"] = config.PackageConfig{ExtraFileContents: map[string]string{"/etc/rubus/network.json": `{"eth0": {"addresses": ["10.0.0.5"]}}`}}
		},
		`(?s)Warning: /etc/rubus/network.json:1: the gateway 10.0.1.1 is outside.*` +
			`Warning: /etc/wifi.json:1: the network "Work" is skipped.*/etc/wpa_supplicant.conf: the file is empty`: func(i *instance) {
			i.config.PackageConfig[module+"/cmd/logd"] = config.PackageConfig{ExtraFileContents: map[string]string{
				"/etc/rubus/network.json":  `{"eth0": {"addresses": ["10.0.0.5/24"], "gateways": ["10.0.1.1"]}}`,
				"/etc/wifi.json":           enterpriseBlock + "network={\nssid=\"Hut\"\nkey_mgmt=NONE\n}\n",
				"/etc/wpa_supplicant.conf": "",
			}}
		},
		`the symlink brcm/own.bin dangles`: func(i *instance) {
			write(t, filepath.Join(i.dir, "own/brcm/own.txt"), "")
			require.NoError(t, os.Symlink("../cypress/own.bin", filepath.Join(i.dir, "own/brcm/own.bin")))
			i.config.PackageConfig[module+"/cmd/logd"] = config.PackageConfig{ExtraFilePaths: map[string]string{"/lib/firmware": "own"}}
		},
		`(?s)config.json:\d+: DeviceType is not honoured.*config.json:\d+: \S+/gone does not exist`: func(i *instance) {
			i.config.DeviceType = "odroidhc1"
			i.config.PackageConfig[module+"/cmd/logd"] = config.PackageConfig{ExtraFilePaths: map[string]string{"/x": "gone"}}
		},
	} {
		i := newInstance(t)
		edit(i)
		out, status := rubus(t, "image", "-c", i.save(t))
		require.Regexp(t, want, out)
		require.Equal(t, 1, status)
		require.NoFileExists(t, filepath.Join(i.dir, "build/rubus.img"))
	}
}

func TestExitStatuses(t *testing.T) {
	t.Parallel()
	for want, test := range map[string]struct {
		status int
		args   []string
	}{
		`unknown command "stats"`:          {2, []string{"stats"}},
		"[image wifi] were all set":        {2, []string{"flash", "--image", "a", "--wifi", "b", "c"}},
		"accepts 1 arg":                    {2, []string{"flash"}},
		"cannot reach the device at":       {3, []string{"status"}},
		"name it with --config":            {1, []string{"image"}},
		"is not a disk":                    {1, []string{"flash", tool}},
		"the parameters:1: JSON allows no": {1, []string{"call", "a.B.C", `{"a": 1,}`}},
		"must be a loopback address":       {1, []string{"sim", "-c", "../config.json", "--http", "0.0.0.0:8080"}},
		"is not a simulator's directory":   {1, []string{"sim", "-c", "../config.json", "--http", "127.0.0.1:0", "--dir", foreignDir(t)}},
	} {
		out, status := rubus(t, test.args...)
		require.Contains(t, out, want)
		require.Equal(t, test.status, status, out)
	}
}

func foreignDir(t *testing.T) string {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "etc/precious"), "")
	return dir
}
