package image

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/layout"
	"github.com/rubus-os/rubus/internal/secrets"
)

// SimTag is the build tag that gives init and the daemons simulated hardware.
const SimTag = "rubussim"

// MakeSim lays the system out in dir for the simulator: its programs, built for
// this computer, and its /etc.
func MakeSim(ctx context.Context, cfg *config.Config, dir string, log io.Writer) (secrets.Access, error) {
	if IsPrebuilt(cfg.Path()) {
		return secrets.Access{}, fmt.Errorf(`cannot build the simulator: %w; "rubus vm" works here`, errNeedsSource)
	}
	access, err := secrets.Ensure(cfg)
	if err != nil {
		return access, err
	}
	access.CertPEM, access.KeyPEM = "", "" // it is served on loopback only
	tools := toolchain{cfg, runtime.GOARCH, append(slices.Clone(gokrazyTags), SimTag)}
	programs, root, err := prepare(ctx, tools, access, log)
	if err != nil {
		return access, err
	}
	programs = slices.DeleteFunc(programs, func(p *program) bool { return path.Dir(p.path) == layout.GokrazyDir })
	fmt.Fprintf(log, "Compiling %d programs for the simulator\n", len(programs))
	if err := tools.build(ctx, tools.join(ctx, programs), dir); err != nil {
		return access, err
	}
	m := describePrograms(programs)
	m.BuildTimestamp = time.Now().UTC().Format(time.RFC3339)
	text, err := m.Encode()
	if err := errors.Join(err, root.Add(layout.Manifest, 0o400, text), os.RemoveAll(filepath.Join(dir, "etc"))); err != nil {
		return access, err
	}
	for name, node := range root.All() {
		if !strings.HasPrefix(name, "/etc/") || !node.Mode.IsRegular() {
			continue
		}
		file := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(file), 0o755), os.WriteFile(file, node.Data, node.Mode)); err != nil {
			return access, err
		}
	}
	return access, nil
}
