package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rubus-os/rubus/internal/config"
	"github.com/rubus-os/rubus/internal/image"
)

// findConfig falls back on the prebuilt system that the tool was unpacked with.
func (t *tool) findConfig(named bool) {
	if _, err := os.Stat(t.configFile); named || err == nil {
		return
	}
	program, _ := os.Executable() // then there is none
	if program, err := filepath.EvalSymlinks(program); err == nil && image.IsPrebuilt(filepath.Dir(program)) {
		t.configFile = filepath.Join(filepath.Dir(program), t.configFile)
	}
}

func (t *tool) config() (*config.Config, error) {
	cfg, err := config.Load(t.configFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; run rubus where config.json is, or name it with --config", err)
	} else if err != nil || t.hostname == "" {
		return cfg, err
	}
	return cfg, cfg.Rename(t.hostname)
}

func (t *tool) buildDir() string { return filepath.Join(filepath.Dir(t.configFile), "build") }
