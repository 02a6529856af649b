// Package image builds the partitions of a card from config.json, and puts them
// together. It needs no root, and redoes only the steps whose inputs changed.
package image

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"hash"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/card"
	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/manifest"
	"github.com/rubus-os/rubus/internal/plaintext"
	"github.com/rubus-os/rubus/internal/secrets"
	"github.com/rubus-os/rubus/internal/squashfs"
	"github.com/rubus-os/rubus/internal/squashfs/reader"
)

// epochVariable fixes the times in an image; see reproducible-builds.org.
const epochVariable = "SOURCE_DATE_EPOCH"

// Build is the two partitions that make a system.
type Build struct {
	// Boot and Root are the files that hold them.
	Boot, Root string
	Timestamp  string
	ID         card.ID
	Access     secrets.Access

	dir string
	log io.Writer
}

// Make builds the system that cfg describes in dir, and says what it does on log.
func Make(ctx context.Context, cfg *config.Config, dir string, log io.Writer) (*Build, error) {
	unlock, err := lock(dir, log)
	if err != nil {
		return nil, err
	}
	defer unlock()
	b := &Build{Boot: filepath.Join(dir, "boot.fat"), Root: filepath.Join(dir, "root.squashfs"), ID: card.IDOf(cfg.Hostname), dir: dir, log: log}
	if b.Access, err = secrets.Ensure(cfg); err != nil {
		return nil, err
	}
	tools := toolchain{cfg, cfg.Arch(), gokrazyTags}
	programs, root, err := prepare(ctx, tools, b.Access, log)
	if err != nil {
		return nil, err
	}
	kernelDir, err := tools.packageDir(ctx, "KernelPackage", cfg.Kernel())
	if err != nil {
		return nil, err
	}
	if err := b.makeBoot(ctx, tools, kernelDir); err != nil {
		return nil, err
	}
	if !IsPrebuilt(cfg.Path()) {
		fmt.Fprintf(log, "Compiling %d programs for %s\n", len(programs), tools.arch)
	}
	files := tools.join(ctx, programs)
	if err := tools.build(ctx, files, filepath.Join(dir, "bin", tools.arch)); err != nil {
		return nil, err
	}
	if err := root.addBinaries(files); err != nil {
		return nil, err
	}
	if err := root.addModules(kernelDir); err != nil {
		return nil, err
	}
	return b, b.makeRoot(root, describePrograms(programs))
}

// prepare does all the checking that needs no compiler.
func prepare(ctx context.Context, tools toolchain, access secrets.Access, log io.Writer) ([]*program, *tree, error) {
	cfg := tools.cfg
	for _, note := range cfg.Ignored() {
		fmt.Fprintln(log, "Warning:", note)
	}
	system, err := tools.programs(ctx, "GokrazyPackages", layout.GokrazyDir, cfg.SystemPackages())
	if err != nil {
		return nil, nil, err
	}
	user, err := tools.programs(ctx, "Packages", layout.UserDir, cfg.Packages)
	if err != nil {
		return nil, nil, err
	}
	programs := slices.Concat(system, user)
	if err := checkPrograms(cfg, programs); err != nil {
		return nil, nil, err
	}
	has := func(path string) bool {
		return slices.ContainsFunc(programs, func(p *program) bool { return p.path == path })
	}
	if has(layout.GokrazyDir+"/dhcp") && has(layout.UserDir+"/netd") {
		fmt.Fprintln(log, "Warning:", cfg.At("GokrazyPackages").Errorf(`gokrazy's dhcp and netd would both set the network up; leave dhcp out, as with "GokrazyPackages": []`))
	}
	root, err := newRoot(tools, programs, access)
	if err == nil {
		err = cmp.Or(root.checkNetwork(cfg, programs, log), root.checkBoard(cfg, programs, log))
	}
	return programs, root, err
}

func (b *Build) makeBoot(ctx context.Context, tools toolchain, kernelDir string) error {
	var firmwareDir string
	if firmware := tools.cfg.Firmware(); firmware != "" {
		var err error
		if firmwareDir, err = tools.packageDir(ctx, "FirmwarePackage", firmware); err != nil {
			return err
		}
	}
	files, err := bootFiles(tools.cfg, kernelDir, firmwareDir)
	if err != nil {
		return err
	}
	checkOverlays(tools.cfg, files, kernelDir, b.log)
	inputs := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(files)) {
		digest(inputs, name, files[name])
	}
	return b.step("Packing the boot partition", b.Boot, inputs, func(out *os.File) error {
		sources := map[string]card.BootFile{}
		for name, content := range files {
			sources[strings.ToLower(name)] = card.BootFile{Size: int64(len(content)), Content: bytes.NewReader(content)}
		}
		if err := out.Truncate(card.Boot.Size); err != nil {
			return err
		}
		return card.WriteBoot(out, nil, sources)
	})
}

// makeRoot gives the build a new timestamp only if something in the root has changed.
func (b *Build) makeRoot(root *tree, m manifest.Manifest) error {
	inputs := sha256.New()
	for name, node := range root.All() {
		digest(inputs, name+" "+node.Mode.String(), node.Data)
	}
	digest(inputs, os.Getenv(epochVariable), fmt.Appendf(nil, "%#v", m))
	// A new kernel or command line is a new build too, or an update could not tell it from the old.
	bootStamp, err := os.ReadFile(b.stampFile(b.Boot))
	if err != nil {
		return err
	}
	digest(inputs, "boot", bootStamp[:min(len(bootStamp), 2*sha256.Size)])

	err = b.step("Packing the root file system", b.Root, inputs, func(out *os.File) error {
		when := b.buildTime()
		m.BuildTimestamp = when.Format(time.RFC3339)
		text, err := m.Encode()
		if err != nil {
			return err
		}
		if err := root.Add(layout.Manifest, 0o400, text); err != nil { // an environment may hold secrets
			return err
		}
		packed := squashfs.Pack(root.Node, when)
		if int64(len(packed)) > card.MaxRootSize {
			return fmt.Errorf("the root file system takes %s, and may take %s", plaintext.Bytes(int64(len(packed))), plaintext.Bytes(card.MaxRootSize))
		}
		_, err = out.Write(packed)
		return err
	})
	if err == nil {
		b.Timestamp, err = timestampOf(b.Root)
	}
	return err
}

// buildTime is later than that of the build before, since the timestamp is what tells builds apart.
func (b *Build) buildTime() time.Time {
	if seconds, err := strconv.ParseInt(os.Getenv(epochVariable), 10, 64); err == nil {
		return time.Unix(seconds, 0).UTC()
	}
	now := time.Now().UTC()
	if last, _ := timestampOf(b.Root); last == now.Format(time.RFC3339) { // there need be no build before
		return now.Add(time.Second)
	}
	return now
}

func timestampOf(rootFile string) (string, error) {
	file, err := os.Open(rootFile)
	if err != nil {
		return "", err
	}
	defer file.Close()
	text, err := reader.ReadFile(io.NewSectionReader(file, 0, card.Root2.Size), layout.Manifest)
	if err != nil {
		return "", err
	}
	m, err := manifest.Decode(text)
	return m.BuildTimestamp, err
}

func digest(h hash.Hash, name string, content []byte) {
	fmt.Fprintf(h, "%q %d\n", name, len(content))
	h.Write(content)
}
