package test

import (
	"bytes"
	"debug/elf"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/testtool"
)

// The lab is a PC with Debian's kernel, whose mac80211_hwsim has radios that hear
// each other. Its card holds Rubus and, for the other side, Debian's hostapd and dnsmasq.

// labModules is what the Pi's kernel has built in, the radios, and a way to make an I²C bus.
var labModules = strings.Fields(`virtio_pci virtio_blk virtio_net squashfs crc32c_generic ext4 i6300esb ctr ccm cmac ghash_generic gcm nf_tables nft_reject_inet mac80211_hwsim cuse`)

// debianFiles finds the files of the unpacked packages by their names.
type debianFiles struct {
	t     testing.TB
	root  string
	paths map[string]string
}

func labPackages(t testing.TB) debianFiles {
	dir := filepath.Join(checkout, "build", "lab")
	testtool.Run(t, filepath.Join(checkout, "scripts", "lab"), dir)
	d := debianFiles{t, filepath.Join(dir, "root"), map[string]string{}}
	useful := regexp.MustCompile(`/(s?bin|boot|lib/(firmware|modules|x86_64-linux-gnu))/`)
	require.NoError(t, filepath.WalkDir(d.root, func(path string, entry fs.DirEntry, err error) error {
		if info, statErr := os.Stat(path); statErr == nil && info.Mode().IsRegular() && useful.MatchString(path[len(d.root):]) {
			name := entry.Name()
			if module, _, ok := strings.Cut(name, ".ko"); ok {
				name = strings.ReplaceAll(module, "-", "_") + ".ko"
			}
			if strings.HasPrefix(name, "vmlinuz") {
				name = "vmlinuz"
			}
			d.paths[name] = path
		}
		return err
	}))
	return d
}

func (d debianFiles) read(name string) string {
	path := d.paths[name]
	require.NotEmpty(d.t, path, "the lab's packages have no %s", name)
	if strings.HasSuffix(path, ".xz") {
		return testtool.Run(d.t, "xz", "-dc", path)
	}
	return read(d.t, path)
}

// install puts a program or a library into a root, with the libraries that it needs.
func (d debianFiles) install(root, dir, name string) {
	path := filepath.Join(root, dir, name)
	if _, err := os.Stat(path); err == nil {
		return
	}
	content := d.read(name)
	write(d.t, path, content)
	require.NoError(d.t, os.Chmod(path, 0o755))
	file, err := elf.NewFile(strings.NewReader(content))
	require.NoError(d.t, err)
	libraries, err := file.ImportedLibraries()
	require.NoError(d.t, err)
	for _, library := range libraries {
		d.install(root, "lib/x86_64-linux-gnu", library)
	}
}

// initrd returns a cpio archive of test/lab/initrd and the modules, each after those that it needs.
func (d debianFiles) initrd(program string) string {
	var archive bytes.Buffer
	add := func(name, content string) {
		fmt.Fprintf(&archive, "070701%08x%08x%024x%08x%08x%032x%08x%08x%s\x00", archive.Len()+1, 0o100755, 1, 0, len(content), 0, len(name)+1, 0, name)
		for _, part := range []string{content, ""} {
			archive.WriteString("\x00\x00\x00"[:-archive.Len()&3] + part)
		}
	}
	var loaded []string
	var load func(name string)
	load = func(name string) {
		if name = strings.ReplaceAll(name, "-", "_") + ".ko"; d.paths[name] == "" || slices.Contains(loaded, name) { // it is built in
			return
		}
		module := d.read(name)
		for dependency := range strings.SplitSeq(regexp.MustCompile(`\x00depends=([\w,-]*)`).FindStringSubmatch(module)[1], ",") {
			load(dependency)
		}
		loaded = append(loaded, name)
		add(fmt.Sprintf("%03d-%s", len(loaded), name), module)
	}
	for _, name := range labModules {
		load(name)
	}
	add("init", read(d.t, program))
	add("TRAILER!!!", "")
	return archive.String()
}

// A lab is the running rig.
type lab struct {
	device
	machine *machine
}

// The network that the lab's card is flashed with.
const (
	labSSID       = "Greenhouse"
	labPassphrase = "tomato-basil-9"
)

// newLab builds the card and boots it, with a clock at 1970. The tests reach it by a third
// link, which has a static address and no gateway.
func newLab(t testing.TB, changes ...func(*instance)) lab {
	debian, i := labPackages(t), newInstance(t).withProbe(t)
	files := filepath.Join(i.dir, "files")
	require.NoError(t, os.CopyFS(files, os.DirFS(filepath.Join(checkout, "test/lab/files"))))
	for _, program := range strings.Fields("busybox iw hostapd hostapd_cli dnsmasq wpa_supplicant") {
		debian.install(files, "bin", program)
	}
	debian.install(files, "lib64", "ld-linux-x86-64.so.2")
	write(t, filepath.Join(files, "etc/rubus/network.json"), `{"eth0": {"addresses": ["10.0.2.15/24"]}}`)
	for name, content := range map[string]string{"vmlinuz": debian.read("vmlinuz"), "kernel.go": "package kernel\n", "cmdline.txt": "root=/dev/sda2 panic=10 quiet mitigations=off", "config.txt": ""} {
		write(t, filepath.Join(i.dir, "kernel", name), content)
	}
	firmware := madeFirmware(t, debian.read("regulatory.db-upstream"), debian.read("regulatory.db.p7s-upstream"))
	write(t, filepath.Join(i.dir, "wifi.json"), fmt.Sprintf(`{"ssid": %q, "psk": %q, "region": "de"}`, labSSID, labPassphrase))

	c := i.config
	c.Environment, c.KernelPackage, c.FirmwarePackage, c.SerialConsole = []string{"GOARCH=amd64"}, new("example.com/instance/kernel"), new(""), "disabled"
	c.Packages = append(c.Packages, module+"/test/lab/hand")
	c.PackageConfig[module+"/test/lab/hand"] = config.PackageConfig{ExtraFilePaths: map[string]string{"/": "files"}}
	i.initTOML = regexp.MustCompile(`name = "(netd|wifid)"\n`).ReplaceAllString(i.initTOML, "${0}needs = [\"wiring\"]\n") + read(t, checkout, "test/lab/init.toml")
	for _, change := range changes {
		change(i)
	}
	testtool.Run(t, tool, "image", "-c", i.save(t), "--wifi", filepath.Join(i.dir, "wifi.json"), "--wifi-firmware", firmware)

	initrd := filepath.Join(i.dir, "initrd")
	compileFor(t, "amd64", initrd, module+"/test/lab/initrd")
	write(t, initrd, debian.initrd(initrd))
	m := newMachine(t, filepath.Join(i.dir, "build", "rubus.img"), "-initrd", initrd, "-rtc", "base=1970-01-02",
		"-netdev", "hubport,id=ours,hubid=1", "-device", "virtio-net-pci,id=cable,netdev=ours,romfile=",
		"-netdev", "hubport,id=theirs,hubid=1", "-device", "virtio-net-pci,netdev=theirs,romfile=").own(t)
	l := lab{m.powerOn(t), m}
	l.awaitBoot()
	l.startRouter()
	return l
}

func (l lab) in(t testing.TB) lab {
	l.t = t
	return l
}

// try runs a script as root. In it, "router COMMAND" runs on the other side.
func (l lab) try(script string) (output string, ok bool) {
	l.t.Helper()
	return strings.CutSuffix(l.as(root, "exec", "export PATH=/bin:/run/bin:/user; set -e\n"+script, "/bin/busybox", "sh"), "[<nil>]")
}

// sh runs a script that must succeed.
func (l lab) sh(script string) string {
	l.t.Helper()
	output, ok := l.try(script)
	require.True(l.t, ok, "%s\n%s", script, output)
	return strings.TrimSpace(output)
}

// until runs a script until it succeeds.
func (l lab) until(script string) (output string) {
	l.t.Helper()
	eventually(l.t, script, func() (ok bool) {
		output, ok = l.try(script)
		return ok
	})
	return strings.TrimSpace(output)
}

func (l lab) startRouter() {
	l.sh("router httpd -p 203.0.113.1:8080 -h /run/lab/www; sh /lab/dnsmasq wlan1 77")
}

// accessPoint starts hostapd with some lines, in place of the one that runs.
func (l lab) accessPoint(lines ...string) {
	l.t.Helper()
	l.sh("sh /lab/hostapd '" + strings.Join(lines, "' '") + "'")
}

// wpa2 returns hostapd's lines for a network with the lab's passphrase. Later lines win.
func wpa2(ssid string, more ...string) []string {
	return append([]string{"ssid=" + ssid, "wpa=2", "wpa_key_mgmt=WPA-PSK", "rsn_pairwise=CCMP", "wpa_passphrase=" + labPassphrase}, more...)
}
