package image

import (
	"cmp"
	"encoding/json"
	"encoding/pem"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/crypto/x509roots/fallback/bundle"

	"github.com/rubus-os/rubus/api"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/initconf"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/secrets"
	"github.com/rubus-os/rubus/internal/squashfs"
	"github.com/rubus-os/rubus/internal/textfile"
)

// newRoot returns the root file system, without the programs' binaries and the
// kernel's modules. It comes before compiling, so that a mistake shows at once.
func newRoot(tools toolchain, programs []*program, access secrets.Access) (*tree, error) {
	t := &tree{Node: squashfs.NewTree()}
	if err := t.addBase(tools.cfg, access); err != nil {
		return nil, err
	}
	for _, p := range programs {
		if err := cmp.Or(t.addExtraFiles(tools, p), t.addManifest(tools.cfg, programs, p)); err != nil {
			return nil, err
		}
	}
	if t.Find("/etc/localtime") == nil {
		if err := t.addText("/etc/localtime", fs.ModeSymlink|0o777, path.Join(layout.Root("/").RunDir("systemserver"), layout.LocalTime)); err != nil {
			return nil, err
		}
	}
	return t, t.checkInitConfig(tools.cfg, programs)
}

// addBase adds what gok puts into every root.
func (t *tree) addBase(cfg *config.Config, access secrets.Access) error {
	var errs []error
	for dir := range strings.FieldsSeq("bin dev lib mnt perm proc run sys tmp") {
		errs = append(errs, t.add(dir, fs.ModeDir|0o755, nil))
	}
	for _, mount := range cfg.MountDevices {
		if path.Dir(path.Clean(mount.Target)) == "/mnt" {
			errs = append(errs, t.add(mount.Target, fs.ModeDir|0o755, nil))
		}
	}
	mounts, err := json.Marshal(cfg.MountDevices)
	errs = append(errs, err)
	const public, private, symlink = 0o444, 0o400, fs.ModeSymlink | 0o777
	for _, file := range []struct {
		name string
		mode fs.FileMode
		text string
	}{
		{"/var", symlink, "/perm/var"},
		{"/etc/resolv.conf", symlink, "/tmp/resolv.conf"},
		{"/etc/hosts", public, "127.0.0.1 localhost\n::1 localhost\n"},
		{"/etc/ssl/ca-bundle.pem", public, rootCertificates()},
		{"/etc/gokrazy/mountdevices.json", public, string(mounts)},
		{layout.Hostname, public, cfg.Hostname},
		{layout.HTTPPort, public, access.HTTPPort},
		{layout.HTTPSPort, public, access.HTTPSPort},
		{layout.Password, private, access.Password},
		{layout.Certificate, public, access.CertPEM},
		{layout.PrivateKey, private, access.KeyPEM},
	} {
		if file.text != "" {
			errs = append(errs, t.addText(file.name, file.mode, file.text))
		}
	}
	return errors.Join(errs...)
}

// rootCertificates returns Mozilla's roots as Go's x509roots module has them, so
// that an image does not depend on the host's. A PEM file cannot say "trusted
// only until", so roots with such a limit are left out.
func rootCertificates() string {
	var text strings.Builder
	for root := range bundle.Roots() {
		if root.Constraint == nil {
			text.Write(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: root.Certificate}))
		}
	}
	return text.String()
}

func (t *tree) checkInitConfig(cfg *config.Config, programs []*program) error {
	node := t.Find(layout.InitConfig)
	if node == nil {
		return cfg.At("PackageConfig").Errorf(`init needs "ExtraFilePaths": {%q: "boot/init.toml"} in its PackageConfig`, layout.InitConfig)
	}
	file, err := textfile.Decode(sourceOf(cfg, programs, layout.InitConfig), node.Data)
	if err != nil {
		return err
	}
	parsed, err := initconf.Parse(file)
	if err != nil {
		return err
	}
	has := func(command string) bool {
		// A command on /perm can be put there later.
		return t.Find(command) != nil || strings.HasPrefix(command, "/perm/") ||
			slices.ContainsFunc(programs, func(p *program) bool { return p.path == command })
	}
	return parsed.CheckImage(has, api.Permissions())
}

func (t *tree) addBinaries(programs []*program) error {
	for _, p := range programs {
		var err error
		if p.joined {
			err = t.addText(p.path, fs.ModeSymlink|0o777, toJoined)
		} else {
			err = t.addFile(p.path, 0o755, p.binary)
		}
		if err != nil {
			return p.at.Errorf("%w", err)
		}
	}
	return nil
}

func (t *tree) addModules(kernelDir string) error {
	modules := filepath.Join(kernelDir, "lib", "modules")
	if _, err := os.Stat(modules); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return t.addDir("/lib/modules", modules)
}
